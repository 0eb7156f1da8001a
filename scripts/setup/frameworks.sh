#!/usr/bin/env bash
# Installs Flyway, ActiveRecord, GORM, Ibis and Singer's target-postgres for test/tools. Needs Python, Go, a JDK and Maven.
set -euo pipefail
cd "$(dirname "$0")/../.."
mkdir -p "${DUCKGRES_TEST_CACHE:=.cache}"
out=$(cd "$DUCKGRES_TEST_CACHE" && pwd)

dpkg --status ruby ruby-activerecord ruby-pg >/dev/null 2>&1 ||
  { apt-get update --quiet && apt-get install --yes --quiet --no-install-recommends ruby ruby-activerecord ruby-pg; }

[ -x "$out/data-tools/bin/pip" ] || python3 -m venv "$out/data-tools"
"$out/data-tools/bin/pip" install --quiet --disable-pip-version-check --no-compile --no-deps -r test/tools/requirements/data-tools.txt

go build -C test/tools/gorm -buildvcs=false -o "$out/gorm" .

if ! cmp --quiet test/tools/flyway/pom.xml "$out/flyway/pom.xml"; then
  rm -rf "$out/flyway"
  mvn --quiet --batch-mode --file test/tools/flyway/pom.xml dependency:copy-dependencies -DoutputDirectory="$out/flyway"
  cp test/tools/flyway/pom.xml "$out/flyway"
fi
javac -cp "$out/flyway/*" -d "$out/flyway" test/tools/flyway/WithFlyway.java
