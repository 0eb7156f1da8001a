#!/usr/bin/env bash
# Installs Prisma and playwright-core for test/tools. They are large, so they stay out of the project's own packages.
set -euo pipefail
cd "$(dirname "$0")/../.."
sources=$PWD/test/tools
mkdir -p "${DUCKGRES_TEST_CACHE:=.cache}/node-tools"
cd "$DUCKGRES_TEST_CACHE/node-tools"

if ! cmp --quiet "$sources/node/package-lock.json" installed-lock.json; then
  cp "$sources"/node/package{,-lock}.json .
  npm ci --ignore-scripts --no-audit --no-fund --loglevel error
  cp package-lock.json installed-lock.json
fi

# Making the client needs no engine, but Prisma downloads one unless it is told of another.
cp "$sources/prisma/schema.prisma" .
CHECKPOINT_DISABLE=1 PRISMA_SCHEMA_ENGINE_BINARY=/bin/false node_modules/.bin/prisma generate --no-hints
