#!/usr/bin/env bash
# Fetches and builds the drivers that test/clients runs. Needs Python, Go, Rust, a JDK and Maven.
set -euo pipefail
cd "$(dirname "$0")/../.."
mkdir -p "${DUCKGRES_TEST_CACHE:=.cache}/drivers"
out=$(cd "$DUCKGRES_TEST_CACHE/drivers" && pwd)
jdbc=42.7.7

[ -x "$out/venv/bin/pip" ] || python3 -m venv "$out/venv"
"$out/venv/bin/pip" install --quiet --disable-pip-version-check 'psycopg[binary]==3.2.9' psycopg2-binary==2.9.10 asyncpg==0.30.0

go build -C test/clients/go -buildvcs=false -o "$out/pgx" .

[ -f "$out/jdbc/postgresql-$jdbc.jar" ] ||
  (cd "$out" && mvn --quiet --batch-mode dependency:copy -Dartifact="org.postgresql:postgresql:$jdbc" -DoutputDirectory="$out/jdbc")
javac -cp "$out/jdbc/postgresql-$jdbc.jar" -d "$out/jdbc" test/clients/Jdbc.java

cargo build --quiet --manifest-path test/clients/rust/Cargo.toml --target-dir "$out/rust"
