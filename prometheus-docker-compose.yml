# Prometheus at http://localhost:9091, scraping a duckgres that runs on this machine.
# Start it with: docker compose -f prometheus-docker-compose.yml up
services:
  prometheus:
    image: prom/prometheus:v2.53.0
    ports:
      - "127.0.0.1:9091:9090"
    extra_hosts:
      - host.docker.internal:host-gateway
    volumes:
      - ./deploy/prometheus.yml:/etc/prometheus/prometheus.yml:ro
