/** What passes between statements and the interpreter of the user's routines. */

import type { FuncCall } from '@pgsql/types';
import type { PgError } from '../pg/error.js';
import type { UserFunction } from '../schema/model.js';
import type { Sql } from '../sql/fragment.js';
import type { ResultColumn, SqlType, TypedValue } from '../types/sql-type.js';
import type { NameConflict } from './procedural/syntax.js';

/** A variable's value in a statement: the number of a parameter, a constant, a row, or another converted. */
export type Binding =
  | number
  | TypedValue
  | { readonly type: SqlType; readonly members: readonly Binding[] }
  | { readonly type: SqlType; readonly converts: Binding };

/** By name. Each is a FROM item whose columns are `c1`, `c2`… */
export type TransitionTables = ReadonlyMap<string, { readonly sql: Sql; readonly columns: readonly ResultColumn[] }>;

/** What a statement gets from the routine that runs it, and from those that it calls. */
export interface RoutineContext {
  /** By dotted name. An error is raised if its name is not a column's either. */
  readonly variables?: { readonly conflict: NameConflict; readonly bindings: ReadonlyMap<string, Binding | PgError> };
  readonly tables?: TransitionTables;
  /** Of the calls that have been made. For `arguments`, the statement gives those, and the call is made afterwards. */
  readonly results?: ReadonlyMap<FuncCall, TypedValue | 'arguments'>;
}

/** A call that the session must interpret. */
export interface RoutineCall {
  /** Without polymorphic types. */
  readonly routine: UserFunction;
  readonly site?: FuncCall;
  readonly key: number;
  /** Gives the arguments' texts. */
  readonly json: Sql;
  readonly clause: string;
  readonly isOnce: boolean;
  /** The output of the query that it is. */
  readonly column?: number;
}

export interface PlannedCalls {
  /** Inner ones first. Those in views and defaults are not listed. */
  readonly calls: readonly RoutineCall[];
  /** The relations that the statement itself reads. */
  readonly reads: readonly number[];
}

export interface TriggerCall {
  readonly routine: UserFunction;
  readonly rowType: SqlType;
  /** NEW, OLD, TG_OP and the rest. */
  readonly variables: ReadonlyMap<string, TypedValue>;
  readonly condition?: string;
  readonly tables?: TransitionTables;
  readonly usesResult: boolean;
}

/** What some interpreted code has done. */
export interface Activity {
  readonly reads: Set<number>;
  readonly writes: Set<number>;
  /** Running it again would be noticed, or could give another result. */
  hasEffects: boolean;
}

/** The session's interpreter. */
export interface RoutineHost {
  readonly triggerDepth: number;
  /** `row` is absent where the trigger's WHEN was not true. */
  fire(call: TriggerCall): Promise<{ readonly row?: TypedValue; readonly activity: Activity }>;
}
