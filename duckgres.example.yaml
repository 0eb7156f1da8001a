# Copy this file to duckgres.yaml, or name it with --config. The values that are not commented out are the defaults.
# See docs/configuration.md for the flags and environment variables, which win over the file.

host: 0.0.0.0
port: 5432

# With file_persistence, each user's database is <data_dir>/<user>.duckdb. Without, it is lost when the server stops.
data_dir: ./data
file_persistence: false

# When both files are missing, a self-signed certificate for localhost is made.
tls:
  cert: ./certs/server.crt
  key: ./certs/server.key
  # With remote, loopback clients may do without TLS; with never, anyone may.
  required: always

# While there are no users, loopback clients can log in as postgres, with the password postgres.
# A password may be a PostgreSQL SCRAM verifier.
# users:
#   admin:
#     password: change-me-first
#     superuser: true
#   loader: change-me
#   analyst:
#     password: change-me-too
#     read_only: true
#     allowed_paths: [/srv/exports]
#     memory_limit: 2GB
#     threads: 2

# One of scram-sha-256, md5 and password.
auth_method: scram-sha-256

rate_limit:
  max_failed_attempts: 5
  failed_attempt_window: 5m
  ban_duration: 15m
  max_connections_per_ip: 100
  # max_connections: 1000 # another name for the key below
# max_connections: 1000
login_timeout: 30s
# idle_timeout: 24h

# For each user. By default, a share of the machine's memory and all of its cores.
# memory_limit: 4GB
# threads: 4

# Folders and URL prefixes that SQL may read and write.
allowed_paths: []

# Run for each user as their database opens, before the sandbox closes.
init_sql: []

# Each is "name", "name FROM community" or "name FROM 'repository'".
extensions: [ducklake]
extension_download: true
# extension_directory: /var/lib/duckgres/extensions

# Serves /metrics and /healthz; 0 turns it off.
metrics_port: 9090
slow_query_threshold: 10s
shutdown_timeout: 30s

# A lake for all users, with a SQLite catalog and Parquet files under data_dir.
lake: false

# Or a lake that many servers can share.
# ducklake:
#   metadata_store: "postgres:host=localhost port=5433 user=ducklake password=ducklake dbname=ducklake"
#   object_store: s3://ducklake/data/
#   database_store: s3://ducklake/data-databases/
#   migrate: false
#   enforce_constraints: true
#   upkeep_interval: 10m
#   keep_history: 30d  # for ever if not set
#   s3_provider: config  # or credential_chain
#   s3_endpoint: localhost:9000
#   s3_access_key: minioadmin
#   s3_secret_key: minioadmin
#   s3_region: us-east-1
#   s3_use_ssl: false
#   s3_url_style: path
#   s3_chain: env;config  # for credential_chain, as is s3_profile
#   s3_profile: default
