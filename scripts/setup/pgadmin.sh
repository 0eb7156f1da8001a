#!/usr/bin/env bash
# Installs pgAdmin, and Debian's Chromium to show it. node-tools.sh installs what drives the browser.
set -euo pipefail
cd "$(dirname "$0")/../.."
venv="${DUCKGRES_TEST_CACHE:-.cache}/pgadmin"

dpkg --status chromium >/dev/null 2>&1 ||
  { apt-get update --quiet && apt-get install --yes --quiet --no-install-recommends chromium; }

[ -x "$venv/bin/pip" ] || python3 -m venv "$venv"
"$venv/bin/pip" install --quiet --disable-pip-version-check --no-compile --no-deps -r test/tools/requirements/pgadmin.txt
