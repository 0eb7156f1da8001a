import { PgError, unsupported } from '../pg/error.js';
import type { RowBuffer } from '../session/rows/row-buffer.js';
import type { Session } from '../session/session.js';
import { Statement } from '../session/statement.js';
import { countOf } from '../session/work.js';
import { canCoerce } from '../translate/coercion/casts.js';
import { baseOf } from '../translate/coercion/coerce.js';
import type { Declaration, Target } from '../translate/parse/block.js';
import { kindOf, required } from '../translate/parse/nodes.js';
import { T } from '../types/builtin.js';
import { chunkValues } from '../types/chunk.js';
import { formatText } from '../types/codec.js';
import { parseParameter } from '../types/parameter.js';
import type { ResultColumn, SqlType, TypedValue } from '../types/sql-type.js';

export type Row = readonly (TypedValue & { readonly name: string })[];

/** A statement that has run to its end. Whoever gets it closes its rows. */
export interface Outcome {
  readonly rowCount: number;
  readonly columns?: readonly ResultColumn[];
  readonly rows?: RowBuffer;
}

/** As in PostgreSQL, only these statements see the variables. */
const TAKE_VARIABLES = /^(Select|Insert|Update|Delete|Merge|CreateTableAs)Stmt$/;

export async function* rowsOf({ columns = [], rows }: Outcome): AsyncIterable<Row> {
  try {
    for (let at = 0, slice = await rows?.read(0, Infinity); slice; slice = await rows?.read(at, Infinity)) {
      for (const values of chunkValues(slice.chunk).slice(slice.from, slice.to))
        yield columns.map(({ name, type }, index) => ({ name, type, value: values[index] ?? null }));
      at += slice.to - slice.from;
    }
  } finally {
    rows?.close();
  }
}

/** Fields of NULLs where there is no row. */
export async function firstRow(outcome: Outcome): Promise<Row> {
  for await (const row of rowsOf(outcome)) return row;
  return (outcome.columns ?? []).map(({ name, type }) => ({ name, type, value: null }));
}

/** The variables of a running DO block, and its way to SQL that uses them. */
export class Frame {
  readonly #session: Session;
  /** A record has no type. */
  readonly #declared = new Map<string, Declaration & { readonly type?: SqlType }>();
  /** A record's fields stand here as `record.field`. */
  readonly values = new Map<string, TypedValue>([['found', { type: T.bool, value: false }]]);

  constructor(session: Session) {
    this.#session = session;
  }

  async declare(declaration: Declaration): Promise<void> {
    const { refname: name, datatype, default_val: initial } = declaration;
    if (!datatype || this.#declared.has(name)) return;
    if (datatype.typname.includes('%')) throw unsupported('%TYPE or %ROWTYPE', 'Name the type, or use record.');
    const type = declaration.node === 'rec' ? undefined : (await this.#first(`SELECT NULL::${datatype.typname}`)).type;
    this.#declared.set(name, { ...declaration, type });
    if (type && !this.values.has(name)) this.values.set(name, { type: baseOf(type), value: null });
    if (initial) await this.assign(name, await this.value(initial));
  }

  /** With `parameters`, the SQL is dynamic: it sees those, and no variables. */
  async run(sql: string, parameters?: readonly TypedValue[]): Promise<Outcome> {
    const session = this.#session;
    let outcome: Outcome = { rowCount: 0 };
    for (const { parsed } of await session.planner.parse(sql)) {
      outcome.rows?.close();
      const kind = (parsed?.node && kindOf(parsed.node)) ?? '';
      if (kind === 'TransactionStmt') throw unsupported('a transaction command in a DO block');
      const seen = !parameters && TAKE_VARIABLES.test(kind) ? [...this.values] : [];
      const values = parameters ?? seen.map(([, value]) => value);
      const statement = new Statement(
        parsed && { ...parsed, variables: seen.map(([name]) => name) },
        values.map(({ type }) => type),
      );
      session.context.recheckSchema();
      const bound = await session.planner.bind(statement, values);
      if (bound.plan.kind === 'procedure' && bound.plan.usesClient)
        throw unsupported('COPY with the client in a DO block');
      const result = await session.run(bound, false);
      try {
        await result.rows?.fill();
        result.rows?.throwIfFailed();
      } catch (error) {
        result.rows?.close();
        throw error;
      }
      outcome = { rowCount: countOf(result) ?? 0, columns: bound.plan.columns, rows: result.rows };
    }
    return outcome;
  }

  async value(expression: string): Promise<TypedValue> {
    return this.#asParameter(await this.#first(`SELECT ${expression}`));
  }

  async text(expression: string): Promise<string | undefined> {
    const { type, value } = await this.value(expression);
    return value === null ? undefined : formatText(type, value, this.#session.context.format);
  }

  async holds(condition: string): Promise<boolean> {
    return this.#asParameter(await this.value(condition), T.bool).value === true;
  }

  /** Converts as an assignment to a column would, or else by way of text. */
  async assign(name: string, given: TypedValue): Promise<void> {
    const { type, datatype, notnull } = this.#declared.get(name) ?? {};
    if (!type) throw unsupported('assignment to a record or its field');
    if (notnull && given.value === null)
      throw new PgError(
        'null_value_not_allowed',
        `null value cannot be assigned to variable "${name}" declared NOT NULL`,
      );
    const source = this.#asParameter(given);
    const isCast = source.type.oid !== type.oid && canCoerce(source.type, type, 'assignment');
    const spelling = type.category === 'S' ? 'text' : datatype?.typname;
    const value = isCast ? await this.#first(`SELECT $1::${spelling}`, [source]) : source;
    this.values.set(name, this.#asParameter(value, type));
  }

  async assignRow({ refname, fields }: Target, row: Row): Promise<void> {
    const names = fields?.map(({ name }) => name) ?? (this.#declared.get(refname)?.type ? [refname] : undefined);
    for (const [index, name] of names?.entries() ?? [])
      await this.assign(name, row[index] ?? { type: T.text, value: null });
    if (names) return;
    for (const key of [...this.values.keys()]) if (key.startsWith(`${refname}.`)) this.values.delete(key);
    for (const field of row) this.values.set(`${refname}.${field.name}`, this.#asParameter(field));
  }

  async #first(sql: string, parameters?: readonly TypedValue[]): Promise<TypedValue> {
    const outcome = await this.run(sql, parameters);
    const row = await firstRow(outcome);
    if (outcome.rowCount > 1) throw new PgError('cardinality_violation', 'query returned more than one row');
    return required(row[0]);
  }

  /** A result's value may be held in a way that suits only its trip to the client. */
  #asParameter({ type, value }: TypedValue, wanted = baseOf(type)): TypedValue {
    if (value === null) return { type: wanted, value };
    const format = { ...this.#session.context.format, clientEncoding: 'UTF8' };
    const read = wanted.name.startsWith('reg') ? { ...wanted, storage: T.text.storage } : wanted;
    return parseParameter(read, Buffer.from(formatText(type, value, format)), false, format, true);
  }
}
