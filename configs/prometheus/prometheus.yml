# One Prometheus for any number of rigs. Each tacet@NAME service listens on a port of its own,
# and labels its metrics with the name in its rig file.
global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: tacet # alerts.yml relies on this name
    static_configs:
      - targets:
          - 127.0.0.1:8081
          - 127.0.0.1:8082
