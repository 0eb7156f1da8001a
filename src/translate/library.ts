import type { FuncCall } from '@pgsql/types';
import type { HostFunction, HostTable, HostType, HostValues } from '../engine/host-function.js';
import type { QualifiedName } from '../schema/model.js';
import type { Sql, SqlPart } from '../sql/fragment.js';
import type { Coercion } from '../types/descriptor.js';
import type { Field, SqlType } from '../types/sql-type.js';
import type { Expr } from './expr.js';
import type { SessionView } from './plan.js';

/** What a routine can ask of the translator while it writes its SQL. */
export interface Call {
  readonly session: SessionView;
  /** The declared result type, polymorphism resolved. */
  readonly returns: SqlType;
  /** DuckDB skips data by the conditions of a WHERE clause, if they are in a form that it knows. */
  readonly isInWhere: boolean;
  /** The operators and functions that may be keys of a GROUP BY. What is computed from such a key must keep its SQL. */
  readonly groupedCalls: readonly string[];
  /** The call as it was written. */
  readonly site?: FuncCall;
  /** The column definition list of a function that returns `record`. */
  readonly columnDefinitions?: readonly Field[];
  /** An ordered-set aggregate's WITHIN GROUP directions. Its sort keys follow the direct arguments. */
  readonly directions?: readonly { readonly descending: boolean; readonly nullsFirst: boolean }[];
  /** Whether an aggregate is called with DISTINCT. */
  readonly distinct?: boolean;
  readonly isWindow?: boolean;
  cast(value: Expr, type: SqlType): Expr;
  /** Like `cast`, but the result has the very storage of `type`. */
  fit(value: Expr, type: SqlType, coercion: Coercion): Expr;
  /** What the type's output function gives for a value. */
  text(value: Expr): Sql;
  field(record: Expr, name: string): Expr;
  /** The error for arguments that a function of that name does not take. */
  noFunction(name: string, ...args: Expr[]): Error;
  /** Resolves another function or operator, as if the user had written it. */
  invoke(name: string, ...args: Expr[]): Expr;
  /** Notes that the statement uses an object, which a view then depends on. */
  uses(oid: number): void;
  /** A DuckDB aggregate or window function, with this call's DISTINCT, ORDER BY, FILTER and OVER. */
  aggregate(name: string, ...args: SqlPart[]): Sql;
}

/**
 * Writes DuckDB SQL for arguments that already have the parameters' types. A template names them `$1`, `$2`…,
 * or all as `$*`, and may repeat them and span lines.
 * A fragment must have exactly the result type's storage; an Expr brings a type of its own.
 */
export type Emit = string | Emitter;
export type Emitter = (call: Call, ...args: Expr[]) => Sql | Expr;

/** What only some calls have. */
export type CallExtras = Partial<
  Pick<Call, 'aggregate' | 'directions' | 'distinct' | 'isWindow' | 'columnDefinitions' | 'site'>
>;

export interface RoutineOptions {
  readonly volatile?: boolean;
  /** Volatile only through `SessionView.recorded`. */
  readonly recorded?: boolean;
  /** The name of a set-returning function's one column in FROM, where it is not the function's. */
  readonly column?: string;
  /** It changes something, so a read-only transaction refuses it. */
  readonly writes?: boolean;
  /** An aggregate that takes WITHIN GROUP. */
  readonly withinGroup?: boolean;
  /** It gives the text of a stored view or expression. */
  readonly showsDefinitions?: boolean;
  /** It gives the size of the relation that its first argument names, or of the database. */
  readonly measures?: boolean;
  /** A set-returning function's streaming form: a FROM item with its columns in order, where the arguments allow. */
  table?(call: Call, ...args: Expr[]): Sql | undefined;
  /** Adds what its arguments tell about a `value` that it gives in FROM. */
  member?(value: Expr, ...args: Expr[]): Expr;
}

/**
 * One overload of a function or operator. Its signature uses `pg_type` names and the polymorphic ones:
 *
 *     left(text, int4) text                   concat(variadic any) text
 *     ||(anycompatiblearray, anycompatible) anycompatiblearray
 *     make_interval(years int4 = 0) interval  jsonb_each(jsonb) (key text, value jsonb)
 *
 * A `set` routine emits a LIST, of STRUCTs when it has several columns; its type is that of one member.
 */
export interface Routine extends RoutineOptions {
  readonly kind: 'scalar' | 'operator' | 'aggregate' | 'window' | 'set';
  readonly signature: string;
  readonly emit: Emit;
}

function routineOf(kind: Routine['kind']): (signature: string, emit: Emit, options?: RoutineOptions) => Routine {
  return (signature, emit, options) => ({ kind, signature, emit, ...options });
}

export const scalar = routineOf('scalar');
export const operator = routineOf('operator');
export const aggregate = routineOf('aggregate');
export const windowFunction = routineOf('window');
export const setReturning = routineOf('set');

/** The SQL of a cast between two types, by their `pg_type` names. From `unknown`, it reads the type's literals. */
export interface Cast {
  readonly from: string;
  readonly to: string;
  readonly emit: Emit;
}

/** A relation that the server provides. */
export type SystemRelation = {
  readonly oid: number;
  readonly schema: string;
  readonly name: string;
  readonly showsDefinitions?: boolean;
  /** The SQL of columns that cost too much to fill for a query that does not read them. */
  computed?(alias: string): Readonly<Record<string, Sql>>;
} & (
  | { readonly columns: readonly Field[] /** A DuckDB FROM item. */; readonly sql: string }
  | { /** A view's query, in PostgreSQL's dialect. */ readonly definition: string }
);

/** A set of things that SQL can name. */
export interface Library {
  readonly routines?: readonly Routine[];
  readonly casts?: readonly Cast[];
  readonly hostFunctions?: readonly HostFunction<SessionView>[];
  readonly hostTables?: readonly HostTable<SessionView>[];
  /** Asked before the user's schema, as `pg_catalog` leads the search path. */
  findRelation?(name: QualifiedName, session: SessionView): SystemRelation | undefined;
}

type Arguments<Types extends readonly HostType[], Missing> = { [K in keyof Types]: HostValues[Types[K]] | Missing };

/** Declares a host function whose arguments are typed by its parameters. Names start with `duckgres_`. */
export function hostFunction<
  const Types extends readonly HostType[],
  Result extends HostType,
  const Nulls extends boolean = false,
>(
  declaration: { name: string; parameters: Types; returns: Result; volatile?: boolean; takesNulls?: Nulls },
  call: (
    session: SessionView,
    ...args: Arguments<Types, Nulls extends true ? null : never>
  ) => HostValues[Result] | null,
): HostFunction<SessionView>;
export function hostFunction(
  declaration: Omit<HostFunction<SessionView>, 'call'>,
  call: HostFunction<SessionView>['call'],
): HostFunction<SessionView> {
  return { ...declaration, call };
}
