# For inputs, shards, checkpoints and models. Pods on any node mount it.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: shared
spec:
  accessModes: [ReadWriteMany]
  resources:
    requests: {storage: 50Gi}
