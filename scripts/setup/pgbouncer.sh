#!/usr/bin/env bash
# Unpacks Debian's PgBouncer into the test cache. Installing the package would also start a service.
set -euo pipefail
cd "$(dirname "$0")/../.."
mkdir -p "${DUCKGRES_TEST_CACHE:=.cache}/pgbouncer"
cd "$DUCKGRES_TEST_CACHE/pgbouncer"
libraries=(libc-ares2 libevent-2.1-7)
[ -x usr/sbin/pgbouncer ] && dpkg --status "${libraries[@]}" >/dev/null 2>&1 && exit

apt-get update --quiet
apt-get install --yes --quiet --no-install-recommends "${libraries[@]}"
apt-get download --quiet pgbouncer
dpkg --extract pgbouncer_*.deb .
rm pgbouncer_*.deb
