#!/usr/bin/env bash
# Fetches DuckDB's signed extensions from their Python wheels, for the tests and the benchmark.
set -euo pipefail
cd "$(dirname "$0")/../.."
cache="${DUCKGRES_TEST_CACHE:-.cache}"

[ -d "$cache/wheels/duckdb_extension_tpcds" ] ||
  python3 -m pip install --quiet --disable-pip-version-check --no-deps --upgrade --target "$cache/wheels" \
    duckdb-extension-{ducklake,httpfs,postgres-scanner,sqlite-scanner,aws,tpch,tpcds}==1.5.5

DUCKGRES_EXTENSION_DIRECTORY="$cache/extensions" node dist/cli/main.js extensions install --from "$cache/wheels"
