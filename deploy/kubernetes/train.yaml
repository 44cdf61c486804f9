apiVersion: batch/v1
kind: Job
metadata:
  name: train
spec:
  backoffLimit: 6
  template:
    metadata:
      labels:
        app.kubernetes.io/component: train
    spec:
      restartPolicy: Never
      containers:
        - name: sketchlda
          args:
            - train
            - --sample  # Or your files, under /shared.
            - --topics=20
            - --out=/shared/model
            - --resume  # So that a second try goes on from the checkpoint.
          resources:
            requests: {cpu: "1", memory: 2Gi}
            limits: {cpu: "2", memory: 4Gi}
          volumeMounts:
            - {name: shared, mountPath: /shared}
      volumes:
        - name: shared
          persistentVolumeClaim: {claimName: shared}
