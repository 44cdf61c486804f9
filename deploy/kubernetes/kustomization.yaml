# docs/deploying.md says how to use this.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: sketchlda

resources:
  - namespace.yaml
  - storage.yaml
  - servers.yaml
  - coordinator.yaml
  - workers.yaml
  - train.yaml
  - inference.yaml
  - network-policy.yaml

# What all pods have in common.
patches:
  - path: pod.yaml
    target: {kind: "StatefulSet|Deployment|Job"}

images:
  - {name: sketchlda, newName: sketchlda, newTag: latest}

configMapGenerator:
  - name: settings
    literals:
      - SKETCHLDA_COORDINATOR=coordinator:7000
      - SKETCHLDA_METRICS=0.0.0.0:9400
      - SKETCHLDA_PUBLIC_METRICS=1
      - SKETCHLDA_LOG_JSON=1

# Write secrets.env yourself, with SKETCHLDA_TOKEN and any others. Git ignores it.
secretGenerator:
  - name: secrets
    envs: [secrets.env]
