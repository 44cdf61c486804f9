apiVersion: 1
providers:
  - name: sketchlda
    options:
      path: /etc/grafana/dashboards
