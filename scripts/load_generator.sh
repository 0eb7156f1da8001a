#!/usr/bin/env bash
# Sends a mix of queries, one in twenty failing, until Ctrl-C. The usual PG* variables name the server.
set -euo pipefail
export PGHOST=${PGHOST:-localhost} PGUSER=${PGUSER:-postgres} PGPASSWORD=${PGPASSWORD:-postgres}
export PGSSLMODE=${PGSSLMODE:-require}

psql -Xq -o /dev/null -c 'SELECT 1'
sent=0
trap 'echo; echo "sent $sent queries"; exit' INT TERM
echo 'sending queries; stop with Ctrl-C'

while true; do
  case $((sent % 20)) in
    19) query='SELECT * FROM no_such_table' ;;
    4 | 9 | 14) query="SELECT g % 10, count(*) FROM generate_series(1, $((RANDOM * 100))) g GROUP BY 1" ;;
    *) query="SELECT * FROM generate_series(1, $((RANDOM % 1000)))" ;;
  esac
  psql -Xq -o /dev/null -c "$query" 2>/dev/null || true
  sent=$((sent + 1))
  sleep 0.1
done
