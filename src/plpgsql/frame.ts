import { PgError, unsupported } from '../pg/error.js';
import { canCoerce } from '../translate/coercion/casts.js';
import { baseOf } from '../translate/coercion/coerce.js';
import { kindOf, required } from '../translate/parse/nodes.js';
import { isObjectName, T } from '../types/builtin.js';
import { formatText } from '../types/codec.js';
import { parseParameter } from '../types/parameter.js';
import type { SqlType, TypedValue } from '../types/sql-type.js';
import type { Declaration, Target } from './parse.js';
import type { Outcome, SqlRunner } from './sql-runner.js';

export type Row = readonly (TypedValue & { readonly name: string })[];

/** As in PostgreSQL, only these statements see the variables. */
const TAKE_VARIABLES = /^(Select|Insert|Update|Delete|Merge|CreateTableAs)Stmt$/;

export async function* rowsOf({ columns = [], rows }: Outcome): AsyncIterable<Row> {
  try {
    for await (const values of rows ?? [])
      yield columns.map(({ name, type }, index) => ({ name, type, value: values[index] ?? null }));
  } finally {
    rows?.close();
  }
}

/** If there is no row, gives one of NULLs. */
export async function firstRow(outcome: Outcome): Promise<Row> {
  for await (const row of rowsOf(outcome)) return row;
  return (outcome.columns ?? []).map(({ name, type }) => ({ name, type, value: null }));
}

/** The variables of a running block. It runs SQL with those variables as parameters. */
export class Frame {
  readonly #runner: SqlRunner;
  /** A record has no type. */
  readonly #declared = new Map<string, Declaration & { readonly type?: SqlType }>();
  /** A record's fields stand here as `record.field`. */
  readonly values = new Map<string, TypedValue>([['found', { type: T.bool, value: false }]]);

  constructor(runner: SqlRunner) {
    this.#runner = runner;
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
    let outcome: Outcome = { rowCount: 0 };
    for (const parsed of await this.#runner.parse(sql)) {
      outcome.rows?.close();
      const kind = (parsed.node && kindOf(parsed.node)) ?? '';
      if (kind === 'TransactionStmt') throw unsupported('a transaction command in a DO block');
      const seen = !parameters && TAKE_VARIABLES.test(kind) ? [...this.values] : [];
      const values = parameters ?? seen.map(([, value]) => value);
      outcome = await this.#runner.execute({ ...parsed, variables: seen.map(([name]) => name) }, values);
    }
    return outcome;
  }

  async value(expression: string): Promise<TypedValue> {
    return this.#asParameter(await this.#first(`SELECT ${expression}`));
  }

  async text(expression: string): Promise<string | undefined> {
    const { type, value } = await this.value(expression);
    return value === null ? undefined : formatText(type, value, this.#runner.format);
  }

  async isTrue(condition: string): Promise<boolean> {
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

  /** Converts by way of text, since a result's value may be in a form that is fit only for output. */
  #asParameter({ type, value }: TypedValue, wanted = baseOf(type)): TypedValue {
    if (value === null) return { type: wanted, value };
    const format = { ...this.#runner.format, clientEncoding: 'UTF8' };
    const read = isObjectName(wanted) ? { ...wanted, storage: T.text.storage } : wanted;
    return parseParameter(read, Buffer.from(formatText(type, value, format)), false, format, true);
  }
}
