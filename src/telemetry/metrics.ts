import http from 'node:http';
import { Counter, Gauge, Histogram, Registry } from 'prom-client';

export class Metrics {
  readonly #registry = new Registry();
  readonly connections = this.#gauge('connections_open', 'Clients that are logged in.');
  readonly queryErrors = this.#counter('query_errors_total', 'Queries that failed.');
  readonly authFailures = this.#counter('auth_failures_total', 'Logins with a wrong user name or password.');
  readonly rejects = this.#counter('rate_limit_rejects_total', 'Connections refused for a ban or a connection limit.');
  readonly bannedAddresses = this.#gauge('rate_limited_ips', 'Addresses that are banned.');
  readonly tenants = this.#gauge('tenants_alive', "Processes that hold a user's database.");
  readonly restarts = this.#counter(
    'tenant_restarts_total',
    'Tenants that ended unasked; the next login starts each anew.',
  );
  readonly rows = this.#counter('rows_total', 'Rows that queries returned or changed.');
  readonly bytesSent = this.#counter('sent_bytes_total', 'Bytes sent to clients after login.');
  readonly bytesReceived = this.#counter('received_bytes_total', 'Bytes received from clients after login.');
  readonly upkeep = {
    runs: this.#counter('upkeep_runs_total', "Rounds of the lake's upkeep that this server has run."),
    failures: this.#counter('upkeep_failures_total', 'Tables, or whole rounds, whose upkeep failed.'),
    duration: this.#gauge('upkeep_duration_seconds', 'Time that the last round of upkeep took.'),
    lastSuccess: this.#gauge(
      'upkeep_last_success_timestamp_seconds',
      'When a round of upkeep last ended without a failure.',
    ),
    rowsFlushed: this.#counter('upkeep_rows_flushed_total', "Rows that upkeep moved from the lake's catalog to files."),
    filesMerged: this.#counter('upkeep_files_merged_total', 'Files that upkeep merged or wrote anew.'),
    snapshotsExpired: this.#counter('upkeep_snapshots_expired_total', 'Snapshots that upkeep expired.'),
    filesRemoved: this.#counter('upkeep_files_removed_total', 'Files that upkeep removed.'),
  };
  readonly queryDuration = new Histogram({
    name: 'duckgres_query_duration_seconds',
    help: 'Time that queries took.',
    buckets: [0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 120, 600],
    registers: [this.#registry],
  });

  #counter(name: string, help: string): Counter {
    return new Counter({ name: `duckgres_${name}`, help, registers: [this.#registry] });
  }

  #gauge(name: string, help: string): Gauge {
    return new Gauge({ name: `duckgres_${name}`, help, registers: [this.#registry] });
  }

  /** Serves `/metrics`, after `refresh`, and `/healthz`. */
  server(refresh: () => Promise<void>, isHealthy: () => boolean): http.Server {
    return http.createServer(async (request, response) => {
      const path = request.url?.split('?', 1)[0];
      if (path === '/metrics') {
        await refresh();
        response.writeHead(200, { 'Content-Type': this.#registry.contentType }).end(await this.#registry.metrics());
      } else if (path !== '/healthz') response.writeHead(404).end('not found\n');
      else if (isHealthy()) response.end('ok\n');
      else response.writeHead(503).end('shutting down\n');
    });
  }
}
