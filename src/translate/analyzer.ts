import { PgError, type ReportFields } from '../pg/error.js';
import type { Condition } from '../pg/sqlstate.js';
import type { Schema, UserFunction } from '../schema/model.js';
import { SQL, type Sql } from '../sql/fragment.js';
import { isObjectName, T } from '../types/builtin.js';
import type { ResultColumn, SqlType, Value } from '../types/sql-type.js';
import { constant, Expr } from './expr.js';
import type { ParsedStatement, SessionView } from './plan.js';
import type { RoutineCall } from './routine-host.js';
import type { Registry } from './routines/registry.js';

/** DuckDB's own limit is 1,000 levels, and a rewrite may turn one level into several. */
const MAX_DEPTH = 900;

/**
 * How many expressions a statement may have beyond those written in it, and how much SQL each may add. Functions that
 * call others several times, and nests of constructs that repeat an operand, would otherwise grow without bound.
 */
const MAX_INLINED_EXPRESSIONS = 50_000;
const MAX_ADDED_SQL_LENGTH = 4 * 1024 * 1024;
const SQL_PER_SOURCE_CHARACTER = 100;

/** Thrown where the statement turns out to be in DuckDB's dialect. */
export class NativeSyntax extends Error {}

/** Thrown where translation must wait for something, such as DuckDB's word on a type. It starts again afterwards. */
class Suspended extends Error {
  readonly work: () => Promise<void>;

  constructor(work: () => Promise<void>) {
    super('translation must wait');
    this.work = work;
  }
}

/** Runs `attempt` until it no longer has to wait. */
async function untilDone<Result>(attempt: () => Result | Promise<Result>): Promise<Result> {
  for (;;) {
    try {
      return await attempt();
    } catch (error) {
      if (!(error instanceof Suspended)) throw error;
      await error.work();
    }
  }
}

export type Answer = readonly ResultColumn[] | PgError;

export interface Setting {
  readonly session: SessionView;
  readonly statement: ParsedStatement;
  readonly registry: Registry;
  readonly declared: readonly (SqlType | undefined)[];
  /** By their numbers: the parameters that are to be translated as constants. */
  readonly values?: ReadonlyMap<number, Value>;
  readonly answers: Map<string, Answer>;
  /** Whether privileges let a routine's body become a part of the statement. */
  mayInline(analyzer: Analyzer, routine: UserFunction): boolean;
}

type Supposed = Partial<Pick<SessionView, 'schema' | 'searchPath'>>;

function supposing(session: SessionView, supposed: Supposed): SessionView {
  return new Proxy(session, {
    get(_, name) {
      const member =
        (name === 'schema' || name === 'searchPath' ? supposed[name] : undefined) ?? Reflect.get(session, name);
      return typeof member === 'function' ? member.bind(session) : member;
    },
  });
}

/** One translation of one statement, and what it finds out on the way. */
export class Analyzer {
  readonly #setting: Setting;
  readonly #parameters: (SqlType | undefined)[];
  #session: SessionView;
  #aliases = 0;
  #depth = 0;
  #expressions = 0;
  /** OIDs of the user's relations and other objects that the statement uses. */
  readonly used = new Set<number>();
  readonly calls: RoutineCall[] = [];
  /** OIDs of the routines whose bodies are being translated. */
  readonly inlining = new Set<number>();
  /** `recorded` is volatile only in ways that a replay repeats. */
  volatility: 'none' | 'recorded' | 'volatile' = 'none';
  /** It reads something other than the user's tables: a file, say, or the catalog. */
  readsOutside = false;
  /** A function in it writes. */
  writes = false;
  /** It asks the catalog for the text or the dependencies of stored views and expressions. */
  showsDefinitions = false;
  /** OIDs of the relations whose sizes it asks for. */
  readonly measured = new Set<number | 'all'>();
  /** The numbers of the parameters that are a format, a path, a pattern or their like. */
  readonly wantedValues = new Set<number>();
  uncacheable = false;
  subqueries = 0;

  constructor(setting: Setting) {
    this.#setting = setting;
    this.#session = setting.session;
    this.#parameters = setting.declared.map((type) => (type?.oid === T.unknown.oid ? undefined : type));
  }

  get session(): SessionView {
    return this.#session;
  }

  get statement(): ParsedStatement {
    return this.#setting.statement;
  }

  get registry(): Registry {
    return this.#setting.registry;
  }

  get parameterTypes(): SqlType[] {
    return Array.from(this.#parameters, (type, index) => {
      if (type) return type;
      throw new PgError('indeterminate_datatype', `could not determine data type of parameter $${index + 1}`);
    });
  }

  /** The same object in each attempt at this translation, under which to keep what one attempt waited for. */
  get attempts(): object {
    return this.#setting;
  }

  /** Runs `translate`, and again each time that it has had to wait. */
  static run<Result>(setting: Setting, translate: (analyzer: Analyzer) => Result | Promise<Result>): Promise<Result> {
    return untilDone(() => translate(new Analyzer(setting)));
  }

  /** Translation is synchronous, so to wait for `work` it gives up this attempt. */
  retryAfter(work: () => Promise<void>): never {
    throw new Suspended(work);
  }

  /** For a part that is translated within the `work` of `retryAfter`, and may have to wait itself. */
  settled<Result>(translate: () => Result): Promise<Result> {
    return untilDone(translate);
  }

  /** Translates a part of the statement anew, against the schema as it is by then. */
  again<Result>(session: SessionView, translate: (analyzer: Analyzer) => Result | Promise<Result>): Promise<Result> {
    return Analyzer.run({ ...this.#setting, session }, translate);
  }

  /** Goes on as if the schema were already `schema`. */
  suppose(schema: Schema): void {
    this.#session = supposing(this.#setting.session, { schema });
  }

  underPath<Result>(searchPath: readonly string[], translate: () => Result): Result {
    const outer = this.#session;
    this.#session = supposing(outer, { searchPath });
    try {
      return translate();
    } finally {
      this.#session = outer;
    }
  }

  /** For translating a stored definition, which is no part of this statement. It shares only DuckDB's answers. */
  apart(supposed: Supposed = {}): Analyzer {
    const statement = { ...this.statement, variables: undefined, tables: undefined };
    return new Analyzer({
      ...this.#setting,
      session: supposing(this.#session, supposed),
      statement,
      declared: [],
      values: undefined,
    });
  }

  /** The columns of a DuckDB query, or its error. */
  ask({ text }: Sql): Answer {
    const { answers, session } = this.#setting;
    const learn = async (): Promise<void> => void answers.set(text, await describe(session, text));
    return answers.get(text) ?? this.retryAfter(learn);
  }

  /** A parameter has the type that it was declared with, or else the first that it is `wanted` as. */
  parameter(number: number, wanted?: SqlType): Expr {
    const known = this.#parameters[number - 1] ?? wanted;
    // A client gives a regclass and its like by name, which only the query can look up.
    const type = known && isObjectName(known) ? { ...known, storage: T.text.storage } : known;
    this.#parameters[number - 1] = type;
    const value = this.#setting.values?.get(number);
    if (type && value !== undefined) return constant(type, value);
    const sql = type?.storage ? SQL`CAST($p${number} AS ${type.storage})` : SQL`$p${number}`;
    return new Expr(sql, type ?? T.unknown, {
      simple: true,
      parameter: number,
      wantValue: () => void this.wantedValues.add(number),
    });
  }

  mayInline(routine: UserFunction): boolean {
    return this.#setting.mayInline(this, routine);
  }

  /** A name for a FROM item that no other has. */
  alias(): string {
    return `t${++this.#aliases}`;
  }

  nested<Result>(work: () => Result): Result {
    if (++this.#depth > MAX_DEPTH) throw new PgError('statement_too_complex', 'stack depth limit exceeded');
    try {
      return work();
    } finally {
      this.#depth--;
    }
  }

  /** Call it for each expression that is translated. */
  checkGrowth({ sql }: Expr): void {
    const { length } = this.statement.source;
    if (
      ++this.#expressions > MAX_INLINED_EXPRESSIONS + 10 * length ||
      sql.text.length > MAX_ADDED_SQL_LENGTH + SQL_PER_SOURCE_CHARACTER * length
    ) {
      throw new PgError('program_limit_exceeded', 'the statement grows too large as its expressions are expanded', {
        hint: 'Compute the inner expressions in a subquery or a WITH query.',
      });
    }
  }

  /** `location` is the parse tree's, in bytes. */
  positionOf(location: number | undefined): number | undefined {
    if (location === undefined || location < 0) return undefined;
    return [...Buffer.from(this.statement.source).toString('utf8', 0, location)].length + 1;
  }

  error(condition: Condition, message: string, location?: number, fields: ReportFields = {}): PgError {
    return new PgError(condition, message, { position: this.positionOf(location), ...fields });
  }

  /** Translates text that the client did not send, in which a position would mean nothing. */
  elsewhere<Result>(work: () => Result): Result {
    try {
      return this.nested(work);
    } catch (error) {
      throw error instanceof PgError
        ? new PgError(error.condition, error.message, { ...error.fields, position: undefined })
        : error;
    }
  }
}

async function describe({ connection }: SessionView, sql: string): Promise<Answer> {
  try {
    const prepared = await connection.prepare(sql);
    const { columns } = prepared;
    prepared.close();
    return columns;
  } catch (error) {
    if (error instanceof PgError && error.condition !== 'query_canceled') return error;
    throw error;
  }
}
