# The lake that docker-compose.yaml starts.
ducklake:
  metadata_store: postgres:host=127.0.0.1 port=5433 dbname=ducklake user=ducklake password=ducklake
  object_store: s3://ducklake/data/
  s3_endpoint: 127.0.0.1:9000
  s3_access_key: minioadmin
  s3_secret_key: minioadmin
  s3_region: us-east-1
  s3_use_ssl: false
  s3_url_style: path
