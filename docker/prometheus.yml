global:
  scrape_interval: 5s

scrape_configs:
  - job_name: stream-kcore
    static_configs:
      - targets: ["job:9464"]
