#!/usr/bin/env bash
# Starts a server on loopback, runs queries and checks that /metrics counts them. Needs psql, curl and a build.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
export DUCKGRES_PORT=${DUCKGRES_PORT:-35432} DUCKGRES_METRICS_PORT=${DUCKGRES_METRICS_PORT:-39090}
export DUCKGRES_HOST=127.0.0.1 DUCKGRES_EXTENSION_DOWNLOAD=false DUCKGRES_USER=metrics DUCKGRES_PASSWORD=metrics
export PGHOST=127.0.0.1 PGPORT=$DUCKGRES_PORT PGUSER=metrics PGPASSWORD=metrics PGSSLMODE=require

folder=$(mktemp -d)
cd "$folder"
node "$root/dist/cli/main.js" >server.log 2>&1 &
server=$!
trap 'kill "$server" 2>/dev/null && wait "$server"; rm -rf "$folder"' EXIT

until grep -qs 'listening on' server.log; do
  kill -0 "$server" 2>/dev/null || { cat server.log >&2; exit 1; }
  sleep 0.1
done

expect() {
  local found
  for _ in {1..50}; do
    found=$(curl -fsS --noproxy '*' "http://127.0.0.1:$DUCKGRES_METRICS_PORT/metrics" | awk -v name="$1" '$1 == name { print $2 }')
    [ "$found" = "$2" ] && { echo "ok: $1 is $2"; return; }
    sleep 0.1
  done
  echo "FAILED: $1 is ${found:-missing}, not $2" >&2
  exit 1
}

psql -Xq -o /dev/null -c 'SELECT 1' -c 'SELECT 2' -c 'SELECT 3'
psql -Xq -c 'SELECT * FROM missing' 2>/dev/null || true
PGPASSWORD=wrong psql -Xq -c 'SELECT 1' 2>/dev/null || true

expect duckgres_query_duration_seconds_count 4
expect duckgres_query_errors_total 1
expect duckgres_auth_failures_total 1
expect duckgres_connections_open 0
expect duckgres_rate_limit_rejects_total 0
expect duckgres_rate_limited_ips 0
