import type { ChildProcess } from 'node:child_process';
import fs from 'node:fs';
import { Duplex } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { PgError, toPgError } from '../../pg/error.js';
import type { ClusterRequest } from '../../schema/cluster-link.js';
import type { Log } from '../../telemetry/log.js';
import type { Metrics } from '../../telemetry/metrics.js';
import { type FromTenant, LINK_DESCRIPTOR, type ToTenant, type Usage } from '../../tenant/messages.js';
import type { Task, TaskResult } from '../../tenant/tasks.js';
import type { LakeCoordinator } from '../lake/coordinator.js';
import type { Account } from '../options.js';
import { capMemory } from './memory-cap.js';

/** A scrape does not wait longer for a tenant that is busy. */
const REPORT_LIMIT_MS = 500;
/** After the grace period for its queries, a tenant has this long to checkpoint. */
const CHECKPOINT_LIMIT_MS = 60_000;

export interface TenantHost {
  readonly log: Log;
  readonly metrics: Metrics;
  readonly lake: LakeCoordinator | undefined;
  readonly slowQueryMs: number;
}

/** What a tenant is started for. */
export interface Assignment {
  readonly account: Pick<Account, 'name' | 'database'>;
  /** Absent for a default database. */
  readonly databaseId?: string;
  readonly task?: Task;
}

/** No other tenant may use these. */
interface Places {
  readonly tempDirectory: string;
  /** Gives a path in a folder that exists now. */
  socketPath(): string;
}

/** The gateway's end of one user's process. */
export class Tenant {
  readonly #child: ChildProcess;
  readonly #host: TenantHost;
  readonly #user: string;
  readonly #awaitingReport: (() => void)[] = [];
  readonly #places: Places;
  #restored: Promise<void> = Promise.resolve();
  #onListening: (() => void) | undefined;
  onRequest: ((request: ClusterRequest) => Promise<readonly string[]>) | undefined;
  socketPath: string;
  readonly opened: Promise<TaskResult>;
  readonly exited: Promise<void>;
  state: 'opening' | 'serving' | 'stopping' | 'gone' = 'opening';

  constructor(child: ChildProcess, { account, databaseId, task }: Assignment, places: Places, host: TenantHost) {
    const { name, database } = account;
    const { tempDirectory } = places;
    this.#places = places;
    this.#child = child;
    this.#host = host;
    this.#user = name;
    this.socketPath = places.socketPath();
    fs.mkdirSync(tempDirectory, { mode: 0o700 });
    capMemory(child.pid, database.memoryLimit);
    host.metrics.tenants.inc();
    const link = child.stdio[LINK_DESCRIPTOR];
    if (link instanceof Duplex) host.lake?.serve(link, (message) => this.send(message), databaseId);
    this.exited = new Promise((resolve) => {
      child.once('close', (code, signal) => {
        this.#noteExit(code ?? signal);
        for (const leftover of [tempDirectory, this.socketPath]) fs.rmSync(leftover, { recursive: true, force: true });
        resolve();
      });
    });
    this.opened = new Promise((resolve, reject) => {
      void this.exited.then(() =>
        reject(new PgError('cannot_connect_now', "the user's database process ended while starting")),
      );
      child.on('message', (message: FromTenant) => {
        if (message.kind === 'opened') {
          if (this.state === 'opening') this.state = 'serving';
          this.#onListening?.();
          resolve(message.result ?? {});
        } else if (message.kind === 'failed') {
          // The next login then waits for a new process, and is not handed to this one as it ends.
          if (this.state !== 'stopping') this.#noteFailure('the database failed', { reason: message.reason });
          this.state = 'stopping';
        } else if (message.kind === 'refused') {
          this.state = 'stopping';
          reject(new PgError(message.condition, message.message));
        } else this.#receive(message);
      });
    });
    this.send({
      kind: 'open',
      database: { ...database, tempDirectory },
      socketPath: this.socketPath,
      slowQueryMs: host.slowQueryMs,
      task,
    });
  }

  send(message: ToTenant): void {
    this.#child.send(message);
  }

  /** Has the tenant make its socket and folder again, if a cleaner of old files has taken them. */
  restoreFiles(): Promise<void> {
    const restore = async (): Promise<void> => {
      if (fs.existsSync(this.socketPath) && fs.existsSync(this.#places.tempDirectory)) return;
      this.socketPath = this.#places.socketPath();
      this.send({ kind: 'listen', socketPath: this.socketPath });
      const listening = new Promise<void>((resolve) => {
        this.#onListening = resolve;
      });
      await Promise.race([this.exited, listening]);
    };
    this.#restored = this.#restored.then(restore, restore);
    return this.#restored;
  }

  /** Brings the metrics up to date. */
  report(): Promise<unknown> {
    this.send({ kind: 'report' });
    return Promise.race([
      new Promise<void>((resolve) => this.#awaitingReport.push(resolve)),
      sleep(REPORT_LIMIT_MS, undefined, { ref: false }),
    ]);
  }

  async stop(graceMs: number): Promise<void> {
    if (this.state === 'opening' || this.state === 'serving') {
      this.state = 'stopping';
      this.send({ kind: 'stop', graceMs });
    }
    const deadline = setTimeout(() => this.kill(), graceMs + CHECKPOINT_LIMIT_MS);
    await this.exited;
    clearTimeout(deadline);
  }

  kill(): void {
    this.#child.kill('SIGKILL');
  }

  #receive(message: Exclude<FromTenant, { kind: 'opened' | 'failed' | 'refused' }>): void {
    const { log } = this.#host;
    if (message.kind === 'log') log[message.level]({ user: this.#user, ...message.fields }, message.message);
    else if (message.kind === 'cluster request') void this.#answer(message.call, message.request);
    else this.#count(message.usage, message.asked);
  }

  async #answer(call: number, request: ClusterRequest): Promise<void> {
    try {
      this.send({ kind: 'cluster answer', call, answer: { names: await this.onRequest?.(request) } });
    } catch (thrown) {
      const { condition, message, fields } = toPgError(thrown);
      this.send({ kind: 'cluster answer', call, answer: { error: { condition, message, fields } } });
    }
  }

  #count({ seconds, errors, rows }: Usage, asked: boolean): void {
    const { metrics } = this.#host;
    for (const duration of seconds) metrics.queryDuration.observe(duration);
    metrics.queryErrors.inc(errors);
    metrics.rows.inc(rows);
    if (asked) this.#awaitingReport.shift()?.();
  }

  #noteFailure(message: string, fields: object): void {
    this.#host.log.error({ user: this.#user, ...fields }, message);
    this.#host.metrics.restarts.inc();
  }

  #noteExit(cause: number | string | null): void {
    const { metrics } = this.#host;
    if (this.state !== 'stopping') this.#noteFailure('a tenant ended unexpectedly', { cause });
    this.state = 'gone';
    metrics.tenants.dec();
  }
}
