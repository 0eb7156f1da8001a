#!/usr/bin/env bash
# Installs the tools that test/tools runs. The ODBC driver comes from Debian's packages.
set -euo pipefail
cd "$(dirname "$0")/../.."
venv="${DUCKGRES_TEST_CACHE:-.cache}/tools"

dpkg --status odbc-postgresql unixodbc >/dev/null 2>&1 ||
  { apt-get update --quiet && apt-get install --yes --quiet --no-install-recommends odbc-postgresql unixodbc; }

[ -x "$venv/bin/pip" ] || python3 -m venv "$venv"
"$venv/bin/pip" install --quiet --disable-pip-version-check \
  sqlalchemy==2.0.43 pandas==2.3.2 django==5.2.6 dbt-core==1.10.11 dbt-postgres==1.9.1 psycopg2-binary==2.9.10 pyodbc==5.2.0 'moto[server]==5.1.12'
