/**
 * The locks of all servers, as rows of a table in the lake's PostgreSQL. PostgreSQL's advisory locks alone have only two
 * modes, need a connection for each waiter, and fill its shared memory at a few thousand. So each server holds just one,
 * on its own random number, and a row counts for as long as that lock is held.
 */

import { randomInt } from 'node:crypto';
import pg from 'pg';
import type { CatalogConnection, CatalogRow } from '../../engine/lake/catalog-client.js';
import { resourceName } from '../../store/locks/manager.js';
import { LOCK_MODES, type LockMode, type LockRequest, modesConflict } from '../../store/locks/service.js';

/** Its payload is a resource of which something was released while others waited. */
export const RELEASE_CHANNEL = 'duckgres_locks';

/** Changes to the table are made one at a time. Each is one message, so no slow server can hold this. */
const ONE_AT_A_TIME = 'SELECT pg_advisory_xact_lock(1685414763, 1)';

/** The keep-alives free the locks of a machine that has vanished, within half a minute. */
const SETTINGS = `
  SELECT set_config(name, value, false) FROM pg_settings JOIN (VALUES
    ('default_transaction_isolation', 'read committed'), ('statement_timeout', '0'), ('lock_timeout', '0'),
    ('idle_session_timeout', '0'), ('enable_seqscan', 'off'), ('enable_bitmapscan', 'off'), ('jit', 'off'),
    ('plan_cache_mode', 'force_generic_plan'), ('tcp_keepalives_idle', '10'), ('tcp_keepalives_interval', '5'),
    ('tcp_keepalives_count', '3'), ('tcp_user_timeout', '25000')) AS wanted (name, value) USING (name)`;

const CREATE = `
  CREATE UNLOGGED TABLE duckgres_locks (
    server bigint, number bigint, session bigint NOT NULL, resource text NOT NULL, mode int NOT NULL, conflicts int NOT NULL,
    keys bigint[], arrival bigint NOT NULL, granted boolean NOT NULL, skips_queue boolean NOT NULL, PRIMARY KEY (server, number));
  CREATE INDEX ON duckgres_locks (resource)`;

/** Whether the row `other` keeps the row `wanted` waiting. A session that holds some of the resource does not queue. */
const BLOCKS = `
  other.resource = wanted.resource AND (other.server, other.session) <> (wanted.server, wanted.session)
  AND other.mode & wanted.conflicts <> 0
  AND CASE
    WHEN NOT other.granted THEN other.keys IS NULL AND other.arrival < wanted.arrival AND NOT wanted.skips_queue
    WHEN other.keys IS NULL OR wanted.keys IS NULL THEN true
    ELSE EXISTS (SELECT unnest(other.keys) INTERSECT SELECT unnest(wanted.keys))
  END`;
const IS_FREE = `NOT EXISTS (SELECT FROM duckgres_locks AS other WHERE ${BLOCKS})`;

const statements = (server: number): string => `
  PREPARE add_lock (bigint, bigint, text, int, int, bigint[], boolean, boolean) AS
    INSERT INTO duckgres_locks
    SELECT server, $1, session, resource, $4, conflicts, keys, arrival, free, skips_queue
    FROM (VALUES (${server}, $2, $3, $5, $6, txid_current(), $7)) AS wanted (server, session, resource, conflicts, keys, arrival, skips_queue),
      LATERAL (SELECT ${IS_FREE} AS free OFFSET 0) AS test
    WHERE free OR $8 RETURNING granted;
  PREPARE grant_lock (bigint) AS
    UPDATE duckgres_locks AS wanted SET granted = true WHERE server = ${server} AND number = $1 AND ${IS_FREE} RETURNING granted;
  PREPARE skip_queue (bigint) AS UPDATE duckgres_locks SET skips_queue = true WHERE server = ${server} AND number = $1;
  PREPARE remove_locks (bigint[]) AS
    WITH removed AS (DELETE FROM duckgres_locks WHERE server = ${server} AND number = ANY ($1) RETURNING resource)
    SELECT pg_notify('${RELEASE_CHANNEL}', resource) FROM (SELECT DISTINCT resource FROM removed) AS freed
    WHERE EXISTS (SELECT FROM duckgres_locks WHERE resource = freed.resource AND NOT granted);
  PREPARE remove_orphans AS
    DELETE FROM duckgres_locks WHERE server = ANY (ARRAY(
      SELECT server FROM (SELECT DISTINCT server FROM duckgres_locks WHERE server <> ${server} OFFSET 0) AS others
      WHERE pg_try_advisory_xact_lock_shared(server)));
  PREPARE list_waits AS
    SELECT wanted.server || ' ' || wanted.session, wanted.arrival, other.server || ' ' || other.session, other.granted
    FROM duckgres_locks AS wanted JOIN duckgres_locks AS other ON ${BLOCKS} WHERE NOT wanted.granted`;

/** One session waits for another. Sessions are named by `LockTable.nameOf`. */
export interface Wait {
  readonly waiter: string;
  /** Later waiters have greater numbers. */
  readonly arrival: bigint;
  readonly blocker: string;
  /** Otherwise the blocker is only ahead in the queue. */
  readonly isHeld: boolean;
}

export interface LockRow {
  /** Unique in this server. */
  readonly number: number;
  readonly session: number;
  readonly request: LockRequest;
  readonly skipsQueue: boolean;
}

const bitOf = (mode: LockMode): number => 1 << LOCK_MODES.indexOf(mode);
const isGranted = ([row]: readonly CatalogRow[]): boolean => row?.[0] === 't';

/** One connection's use of the table. Its rows lapse when that connection closes. */
export class LockTable {
  readonly #server = randomInt(2 ** 40, 2 ** 47);
  readonly connection: CatalogConnection;

  private constructor(connection: CatalogConnection) {
    this.connection = connection;
  }

  static async open(connection: CatalogConnection): Promise<LockTable> {
    const table = new LockTable(connection);
    await connection.query(SETTINGS);
    await connection.query(`
      ${ONE_AT_A_TIME};
      DO $$ BEGIN IF to_regclass('duckgres_locks') IS NULL THEN ${CREATE}; END IF; END $$;
      SELECT pg_advisory_lock(${table.#server}); LISTEN ${RELEASE_CHANNEL}`);
    await connection.query(`${statements(table.#server)}; ${ONE_AT_A_TIME}; EXECUTE remove_orphans`);
    return table;
  }

  nameOf(session: number): string {
    return `${this.#server} ${session}`;
  }

  /** Gives whether it is granted. If not, it is left in the queue where it `waits`, and otherwise not added. */
  async add({ number, session, request, skipsQueue }: LockRow, waits: boolean): Promise<boolean> {
    const conflicts = LOCK_MODES.filter((mode) => modesConflict(mode, request.mode)).map(bitOf);
    const keys = request.keys && `'{${[...request.keys].map((key) => BigInt.asIntN(64, BigInt(key)))}}'`;
    const values = [
      number,
      session,
      pg.escapeLiteral(resourceName(request)),
      bitOf(request.mode),
      conflicts.reduce((all, bit) => all | bit),
      keys ?? 'NULL',
      skipsQueue,
      waits,
    ];
    const add = `EXECUTE add_lock (${values})`;
    return (
      isGranted(await this.#change(add)) || (!waits && isGranted(await this.#change(`EXECUTE remove_orphans; ${add}`)))
    );
  }

  /** Grants a waiting row if nothing blocks it any more. */
  async grant(number: number): Promise<boolean> {
    return isGranted(await this.#change(`EXECUTE remove_orphans; EXECUTE grant_lock (${number})`));
  }

  async skipQueue(number: number): Promise<void> {
    await this.#change(`EXECUTE skip_queue (${number})`);
  }

  /** If that fails, the connection is closed, which frees them all the same. */
  remove(numbers: readonly number[]): Promise<unknown> {
    return this.#change(`EXECUTE remove_locks ('{${numbers}}')`).catch(() => this.connection.close());
  }

  /** Those of all servers. */
  async waits(): Promise<Wait[]> {
    return (await this.connection.query('EXECUTE list_waits')).map(([waiter, arrival, blocker, isHeld]) => ({
      waiter: String(waiter),
      arrival: BigInt(String(arrival)),
      blocker: String(blocker),
      isHeld: isHeld === 't',
    }));
  }

  #change(sql: string): Promise<CatalogRow[]> {
    return this.connection.query(`${ONE_AT_A_TIME}; ${sql}`);
  }
}
