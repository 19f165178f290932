apiVersion: 1
providers:
  - name: stream-kcore
    type: file
    options:
      path: /etc/grafana/dashboards
