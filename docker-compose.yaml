# A lake's catalog and its files, for trying duckgres on one machine:
#
#   docker compose up --detach
#   npm start -- --config duckgres.compose.yaml
services:
  postgres:
    image: postgres:15
    environment:
      POSTGRES_DB: ducklake
      POSTGRES_USER: ducklake
      POSTGRES_PASSWORD: ducklake
    ports: ["127.0.0.1:5433:5432"]
    volumes: ["catalog:/var/lib/postgresql/data"]

  minio:
    image: minio/minio
    command: server /data --console-address :9001
    environment:
      MINIO_ROOT_USER: minioadmin
      MINIO_ROOT_PASSWORD: minioadmin
    ports: ["127.0.0.1:9000:9000", "127.0.0.1:9001:9001"]
    volumes: ["files:/data"]

  create-bucket:
    image: minio/mc
    depends_on: [minio]
    entrypoint:
      - sh
      - -c
      - until mc alias set lake http://minio:9000 minioadmin minioadmin; do sleep 1; done; mc mb --ignore-existing lake/ducklake

volumes:
  catalog:
  files:
