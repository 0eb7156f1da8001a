scrape_configs:
  - job_name: duckgres
    scrape_interval: 5s
    static_configs:
      - targets: ["host.docker.internal:9090"]
