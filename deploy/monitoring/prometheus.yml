# For the Compose file. The rules and the dashboard need the job's name, and a role on each target.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: sketchlda
    static_configs:
      - targets: ["server-0:9400", "server-1:9400"]
        labels: {role: server}
      - targets: ["coordinator:9400"]
        labels: {role: coordinator}
    dns_sd_configs:
      - {names: [worker], type: A, port: 9400}
    relabel_configs:
      - {source_labels: [__meta_dns_name], regex: (.+), target_label: role}
