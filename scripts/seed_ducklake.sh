#!/usr/bin/env bash
# Fills a running server with a small shop to try queries on.
set -euo pipefail

# The flags win over psql's own variables, and those over the server's defaults.
host=${PGHOST:-localhost} port=${PGPORT:-5432} user=${PGUSER:-postgres} password=${PGPASSWORD:-postgres} clean=false
usage="usage: $0 [--host HOST] [--port PORT] [--user USER] [--password PASSWORD] [--clean]"

while (($#)); do
  case $1 in
    --host | --port | --user | --password)
      (($# > 1)) || { echo "$usage" >&2; exit 2; }
      printf -v "${1#--}" %s "$2"
      shift 2
      ;;
    --clean) clean=true; shift ;;
    *) echo "$usage" >&2; exit 2 ;;
  esac
done

PGPASSWORD=$password PGSSLMODE=${PGSSLMODE:-require} psql -X --quiet --host "$host" --port "$port" --username "$user" \
  --set ON_ERROR_STOP=1 --set clean="$clean" --file "$(dirname "$0")/seed_ducklake.sql"
