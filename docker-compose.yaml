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

  # An S3 server over a folder, in which each bucket is a subfolder.
  s3:
    image: versity/versitygw:v1.8.0
    command: ["--port", ":9000", "posix", "/data"]
    environment:
      ROOT_ACCESS_KEY: minioadmin
      ROOT_SECRET_KEY: minioadmin
    ports: ["127.0.0.1:9000:9000"]
    volumes: ["bucket:/data/ducklake"]

volumes:
  catalog:
  bucket:
