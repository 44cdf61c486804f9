apiVersion: v1
kind: Namespace
metadata:
  name: sketchlda
  labels:
    pod-security.kubernetes.io/enforce: restricted
