import { LRUCache } from 'lru-cache';
import { planCopy } from '../copy/plan.js';
import { warnOfNativeGuess } from '../copy/server/guessed-header.js';
import { PgError, toPgError } from '../pg/error.js';
import { authorize } from '../planner/access/authorize.js';
import type { Translator } from '../planner/translator.js';
import { Authority } from '../schema/authority.js';
import { userTypeWithOid } from '../schema/row-type.js';
import { inBackground, isSlowToRead } from '../translate/background/run.js';
import { parseOfAnyLength } from '../translate/parse/statements.js';
import type { ParsedStatement, Plan } from '../translate/plan.js';
import { builtinWithOid, T } from '../types/builtin.js';
import { parseParameter } from '../types/parameter.js';
import type { ResultColumn, SqlType, TypedValue } from '../types/sql-type.js';
import type { Context } from './context.js';
import { type Bound, type Command, type PreparedStatement, plannedSchemas, Statement } from './statement.js';
import type { Transaction } from './transaction/transaction.js';
import { type Values, wantedValuesOf } from './wanted-values.js';

const CACHED_TEXTS = 128;
const MAX_CACHED_LENGTH = 16 * 1024;
const MAX_PLANS_PER_STATEMENT = 16;

const EMPTY_QUERY: Command = { kind: 'command', run: () => ({ command: '' }) };

/** Parameter values as a client sends them. */
export interface EncodedParameters {
  readonly portal: string;
  readonly statement: string;
  readonly values: readonly (Uint8Array | null)[];
  readonly parameterFormats: readonly boolean[];
}

type Types = readonly (SqlType | undefined)[];

/** Gives the command for a statement that the session carries out itself, such as SET; undefined for any other. */
export type CommandFor = (parsed: ParsedStatement, declared: Types) => Command | Promise<Command> | undefined;

const ENDING_KINDS = new Set(['TRANS_STMT_COMMIT', 'TRANS_STMT_ROLLBACK', 'TRANS_STMT_ROLLBACK_TO']);

/** Whether the statement is allowed in a failed transaction block. */
function endsFailure({ node }: ParsedStatement): boolean {
  return node !== undefined && 'TransactionStmt' in node && ENDING_KINDS.has(node.TransactionStmt.kind ?? '');
}

function sameStorage(a: SqlType, b: SqlType | undefined): boolean {
  return a === b || (a.oid === b?.oid && a.storage === b.storage && a.padded === b.padded);
}

export function sameColumns(promised: readonly ResultColumn[] = [], now: readonly ResultColumn[] = []): boolean {
  const same = ({ name, type }: ResultColumn, other: ResultColumn | undefined): boolean =>
    name === other?.name && type.oid === other.type.oid && type.typmod === other.type.typmod;
  return promised === now || (promised.length === now.length && promised.every((column, at) => same(column, now[at])));
}

export function resultTypeChanged(): PgError {
  // Drivers recognise this error by its routine, and prepare the statement again.
  return new PgError('feature_not_supported', 'cached plan must not change result type', {
    routine: 'RevalidateCachedQuery',
  });
}

/** Takes a session's SQL from text to a plan or command. It caches parsed statements and their plans. */
export class Planner {
  readonly #translator: Translator;
  readonly #context: Context;
  readonly #transaction: Transaction;
  readonly #commandFor: CommandFor;
  readonly #parsed = new LRUCache<string, readonly Statement[]>({ max: CACHED_TEXTS });

  constructor(translator: Translator, context: Context, transaction: Transaction, commandFor: CommandFor) {
    this.#translator = translator;
    this.#context = context;
    this.#transaction = transaction;
    this.#commandFor = commandFor;
  }

  async parse(sql: string, declared: Types = []): Promise<readonly Statement[]> {
    const key = declared.length === 0 ? sql : `${declared.map((type) => `${type?.oid} ${type?.storage}`)}\0${sql}`;
    const known = this.#parsed.get(key);
    if (known) return known;
    const parsed = await parseOfAnyLength(sql, this.#context);
    const statements = parsed.map((one) => new Statement(one, declared));
    if (sql.length <= MAX_CACHED_LENGTH) this.#parsed.set(key, statements);
    return statements;
  }

  clearCache(): void {
    this.#parsed.clear();
  }

  /** An OID of 0 leaves a parameter's type to be inferred. */
  async prepare(sql: string, typeOids: readonly number[]): Promise<PreparedStatement> {
    const declared: (SqlType | undefined)[] = [];
    for (const oid of typeOids) {
      declared.push(
        oid === 0 || oid === T.unknown.oid ? undefined : (builtinWithOid(oid) ?? (await this.#userType(oid))),
      );
    }
    const [statement = new Statement(undefined, declared), another] = await this.parse(sql, declared);
    if (another) throw new PgError('syntax_error', 'cannot insert multiple commands into a prepared statement');
    return this.prepareStatement(statement);
  }

  async prepareStatement(statement: Statement): Promise<PreparedStatement> {
    const { columns, parameterTypes = statement.declared.map((type) => type ?? T.text) } = await this.plan(statement);
    return { statement, parameterTypes, columns };
  }

  async describe(prepared: PreparedStatement): Promise<readonly ResultColumn[] | undefined> {
    return prepared.columns && (await this.#replan(prepared, prepared.parameterTypes)).columns;
  }

  /** For a statement of a simple Query, which has no way to give parameters. */
  async bind(statement: Statement, parameters: readonly TypedValue[]): Promise<Bound> {
    const plan = await this.planFor(
      statement,
      parameters.map(({ type }) => type),
    );
    const wanted = plan.parameterTypes?.length ?? 0;
    if (wanted > parameters.length) throw new PgError('undefined_parameter', `there is no parameter $${wanted}`);
    return { statement, plan, parameters, isUndescribed: true };
  }

  async bindPrepared(prepared: PreparedStatement, parameters: readonly TypedValue[]): Promise<Bound> {
    const { statement } = prepared;
    const types = parameters.map(({ type }) => type);
    const general = await this.#replan(prepared, types);
    const values = wantedValuesOf(general, parameters);
    // A bad value is an error only for a row that reaches it.
    const plan = values ? await this.plan(statement, types, values).catch(() => general) : general;
    return { statement, plan: sameColumns(general.columns, plan.columns) ? plan : general, parameters };
  }

  async bindEncoded(prepared: PreparedStatement, encoded: EncodedParameters): Promise<Bound> {
    const { values, parameterFormats: formats } = encoded;
    const types = prepared.parameterTypes;
    if (formats.length > 1 && formats.length !== values.length) {
      const counts = `${formats.length} parameter formats but ${values.length} parameters`;
      throw new PgError('protocol_violation', `bind message has ${counts}`);
    }
    if (values.length !== types.length) {
      const requirement = `prepared statement "${encoded.statement}" requires ${types.length}`;
      throw new PgError('protocol_violation', `bind message supplies ${values.length} parameters, but ${requirement}`);
    }
    this.refuseIfFailed(prepared.statement);
    const { format, signal } = this.#context;
    const parameters: TypedValue[] = [];
    for (const [index, type] of types.entries()) {
      const bytes = values[index];
      if (!bytes) {
        parameters.push({ type, value: null });
        continue;
      }
      const args = [
        type,
        bytes,
        formats[index] ?? formats[0] ?? false,
        format,
        prepared.columns !== undefined,
      ] as const;
      try {
        const isSlow = isSlowToRead(type, bytes.length);
        parameters.push(isSlow ? await inBackground(signal, 'parseParameter', ...args) : parseParameter(...args));
      } catch (error) {
        const portal = encoded.portal === '' ? 'unnamed portal' : `portal "${encoded.portal}"`;
        throw toPgError(error).with({ where: `${portal} parameter $${index + 1}` });
      }
    }
    return this.bindPrepared(prepared, parameters);
  }

  /** The plan for parameters of these types. A long numeric, for one, needs a wider storage than was inferred, and so its own plan. */
  async planFor(statement: Statement, types: readonly SqlType[]): Promise<Plan | Command> {
    const plan = await this.plan(statement);
    const fits = plan.kind === 'command' || types.every((type, at) => sameStorage(type, plan.parameterTypes[at]));
    return fits ? plan : this.plan(statement, types);
  }

  async plan(statement: Statement, types: Types = statement.declared, values?: Values): Promise<Plan | Command> {
    const { parsed, plans } = statement;
    this.refuseIfFailed(statement);
    if (!parsed) return EMPTY_QUERY;
    const command = plans.size === 0 ? this.#commandFor(parsed, types) : undefined;
    if (command) return command;
    // Under the stricter levels, any first query fixes the transaction's schema.
    this.#context.needsSchema =
      !statement.namesNothing || !this.#context.settings.value('transaction_isolation').startsWith('read ');
    if (this.#context.needsSchema && !this.#context.schemaIsChecked) await this.#transaction.seeDefinitions(parsed);
    const environment = await this.#context.environment();
    if (statement.environment !== environment || plans.size > MAX_PLANS_PER_STATEMENT) plans.clear();
    statement.environment = environment;
    const typesKey =
      types === statement.declared ? '' : types.map((type) => `${type?.oid} ${type?.storage} ${type?.padded}`).join();
    const key = values ? `${typesKey}${JSON.stringify([...values])}` : typesKey;
    const known = plans.get(key);
    if (known) return known;
    const plan = await this.#translate(parsed, types, values).catch(async (error: unknown) => {
      if (!(await this.#transaction.awaitDefinitions(parsed, error))) throw error;
    });
    if (!plan) return this.plan(statement, types, values);
    plannedSchemas.set(plan, environment.schema);
    if (!plan.uncacheable) plans.set(key, plan);
    return plan;
  }

  async #translate(parsed: ParsedStatement, types: Types, values: Values | undefined): Promise<Plan> {
    const { node } = parsed;
    if (new Authority(this.#context).isRestricted || (node && 'RefreshMatViewStmt' in node))
      await this.#translator.analyze(parsed, this.#context, authorize);
    if (node && 'CopyStmt' in node) return planCopy(node.CopyStmt, parsed, this.#context, this.#translator);
    if (!node) warnOfNativeGuess(parsed.text, this.#context);
    const plan = await this.#translator.plan(parsed, this.#context, [...types], values);
    // Only COPY needs it, and it would keep all that translation made in the cache.
    return plan.kind === 'query' && plan.storedSql ? { ...plan, storedSql: undefined } : plan;
  }

  async #replan(prepared: PreparedStatement, types: readonly SqlType[]): Promise<Plan | Command> {
    const plan = await this.planFor(prepared.statement, types);
    if (plan.kind === 'command' || sameColumns(prepared.columns, plan.columns)) return plan;
    throw resultTypeChanged();
  }

  refuseIfFailed({ parsed }: Statement): void {
    if (parsed && !endsFailure(parsed)) this.#transaction.refuseIfFailed();
  }

  async #userType(oid: number): Promise<SqlType> {
    this.#transaction.refuseIfFailed();
    const { schema } = await this.#context.environment();
    const type = userTypeWithOid(schema, oid);
    if (!type) throw new PgError('undefined_object', `type with OID ${oid} does not exist`);
    return type;
  }
}
