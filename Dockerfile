FROM node:20-bookworm-slim AS build
WORKDIR /app
COPY . .
RUN npm ci && npm prune --omit=dev --ignore-scripts

FROM node:20-bookworm-slim
RUN apt-get update \
  && apt-get install --yes --no-install-recommends ca-certificates \
  && rm -rf /var/lib/apt/lists/* \
  && install -d -o node -g node -m 0700 /var/lib/duckgres
COPY --from=build /app/package.json /app/
COPY --from=build /app/node_modules /app/node_modules
COPY --from=build /app/dist /app/dist
USER node
# Holds data/, certs/, DuckDB's extensions and, if there is one, duckgres.yaml.
WORKDIR /var/lib/duckgres
VOLUME /var/lib/duckgres
ENV HOME=/var/lib/duckgres DUCKGRES_FILE_PERSISTENCE=true
EXPOSE 5432 9090
ENTRYPOINT ["node", "/app/dist/cli/main.js"]
