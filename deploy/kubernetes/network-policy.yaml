apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: sketchlda
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: sketchlda
  policyTypes: [Ingress]
  ingress:
    # Its own pods, and the pods of any namespace that has the label sketchlda-client.
    - from:
        - podSelector:
            matchLabels:
              app.kubernetes.io/name: sketchlda
        - namespaceSelector:
            matchLabels:
              sketchlda-client: "true"
      ports: [{port: 7000}, {port: 7001}, {port: 7100}]
    - from:
        - namespaceSelector:
            matchLabels:
              kubernetes.io/metadata.name: monitoring
      ports: [{port: 9400}]
