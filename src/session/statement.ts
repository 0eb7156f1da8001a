import type { Node } from '@pgsql/types';
import type { Schema } from '../schema/model.js';
import { tokensOf } from '../translate/parse/parser.js';
import type { ParsedStatement, Plan } from '../translate/plan.js';
import type { ResultColumn, SqlType, TypedValue } from '../types/sql-type.js';
import type { Environment } from './context.js';
import { isFolded, namesNothing } from './folding.js';
import type { Result } from './work.js';

/** A statement that the session carries out itself, such as SET or FETCH. */
export interface Command {
  readonly kind: 'command';
  readonly parameterTypes?: readonly SqlType[];
  readonly columns?: readonly ResultColumn[];
  /** Its rows are binary unless a Bind says otherwise, as those of a BINARY cursor are. */
  readonly binary?: boolean;
  /** `last` says that the exchange ends with it. */
  run(parameters: readonly TypedValue[], last: boolean): Promise<Result> | Result;
}

/** One statement's text, and the plans made of it. */
export class Statement {
  /** Absent for an empty query. */
  readonly parsed: ParsedStatement | undefined;
  readonly declared: readonly (SqlType | undefined)[];
  readonly isFolded: boolean;
  readonly namesNothing: boolean;
  /** By the parameter types that they were made for; valid under `environment`. */
  readonly plans = new Map<string, Plan>();
  environment: Environment | undefined;

  constructor(parsed: ParsedStatement | undefined, declared: readonly (SqlType | undefined)[] = []) {
    this.parsed = parsed;
    this.declared = declared;
    this.isFolded = isFolded(parsed?.node);
    this.namesNothing = namesNothing(parsed?.node);
  }

  get source(): string {
    return this.parsed?.source ?? '';
  }

  get text(): string {
    return this.parsed?.text ?? '';
  }
}

/** The statement that follows `keyword` in a DECLARE or PREPARE. It needs its own text if DuckDB is to read it. */
export function innerStatement(outer: ParsedStatement, keyword: 'for' | 'as', node: Node | undefined): ParsedStatement {
  const start = tokensOf(outer.text).find(({ text }) => text.toLowerCase() === keyword)?.end ?? 0;
  return { ...outer, node, text: Buffer.from(outer.text).toString('utf8', start), offset: outer.offset + start };
}

/** A statement with the types that its client was promised. */
export interface PreparedStatement {
  readonly statement: Statement;
  readonly parameterTypes: readonly SqlType[];
  readonly columns: readonly ResultColumn[] | undefined;
  /** Made by PREPARE rather than by Parse. */
  readonly fromSql?: boolean;
}

/** The schema for which each plan was made. */
export const plannedSchemas = new WeakMap<Plan | Command, Schema>();

/** A statement that is ready to run. */
export interface Bound {
  readonly statement: Statement;
  readonly plan: Plan | Command;
  readonly parameters: readonly TypedValue[];
  /** The client has not been told its columns yet, so a new plan may have others. */
  readonly isUndescribed?: boolean;
  /** The results of the routines that it calls are ready. */
  readonly callsAreServed?: boolean;
}
