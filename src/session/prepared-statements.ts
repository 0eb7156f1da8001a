import { PgError } from '../pg/error.js';
import { currentTime } from './clock.js';
import type { PreparedStatement } from './statement.js';

const MAX_STATEMENTS = 10_000;
const MAX_TEXT_LENGTH = 64 * 1024 * 1024;

/** A session's prepared statements. The unnamed one has the empty name, and is replaced freely. */
export class PreparedStatements {
  readonly named = new Map<string, PreparedStatement>();
  /** When each of the named ones was made. */
  readonly times = new Map<string, bigint>();
  #unnamed: PreparedStatement | undefined;
  #textLength = 0;

  get(name: string): PreparedStatement {
    const prepared = name === '' ? this.#unnamed : this.named.get(name);
    if (prepared) return prepared;
    const which = name === '' ? 'unnamed prepared statement' : `prepared statement "${name}"`;
    throw new PgError('invalid_sql_statement_name', `${which} does not exist`, { routine: 'FetchPreparedStatement' });
  }

  add(name: string, prepared: PreparedStatement): void {
    if (name === '') {
      this.#unnamed = prepared;
      return;
    }
    if (this.named.has(name)) {
      throw new PgError('duplicate_prepared_statement', `prepared statement "${name}" already exists`);
    }
    const length = prepared.statement.source.length + name.length;
    if (this.named.size >= MAX_STATEMENTS || this.#textLength + length > MAX_TEXT_LENGTH) {
      throw new PgError('program_limit_exceeded', 'too many prepared statements', {
        hint: `A session can hold ${MAX_STATEMENTS} of them, with ${MAX_TEXT_LENGTH / 2 ** 20} MB of text in all.`,
      });
    }
    this.#textLength += length;
    this.named.set(name, prepared);
    this.times.set(name, currentTime());
  }

  close(name: string): void {
    if (name === '') this.#unnamed = undefined;
    const prepared = this.named.get(name);
    if (prepared) this.#textLength -= prepared.statement.source.length + name.length;
    this.named.delete(name);
    this.times.delete(name);
  }

  closeNamed(): void {
    for (const name of this.named.keys()) this.close(name);
  }
}
