#!/usr/bin/env bash
# Unpacks Debian's promtool into the test cache. Installing the package would also start a Prometheus service.
set -euo pipefail
cd "$(dirname "$0")/../.."
mkdir -p "${DUCKGRES_TEST_CACHE:=.cache}/prometheus"
cd "$DUCKGRES_TEST_CACHE/prometheus"
[ -x usr/bin/promtool ] && exit

apt-cache show prometheus >/dev/null 2>&1 || apt-get update --quiet
package=prometheus
apt-cache show promtool 2>/dev/null | grep -q '^Package:' && package=promtool
apt-get download --quiet "$package"
dpkg --extract "$package"_*.deb .
rm "$package"_*.deb
