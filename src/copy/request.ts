import type { CopyStmt } from '@pgsql/types';
import { PgError } from '../pg/error.js';
import type { Translator } from '../planner/translator.js';
import type { ParsedStatement, SessionView } from '../translate/plan.js';
import type { CopyOptions, WrittenOptions } from './options.js';

/** A COPY statement, and what it is planned with. */
export interface CopyRequest {
  readonly node: CopyStmt;
  readonly written: WrittenOptions;
  readonly statement: ParsedStatement;
  readonly session: SessionView;
  readonly translator: Translator;
}

/** Checks a list of column names against those that there are. */
export function checkNames(
  names: readonly string[],
  known: readonly { readonly name: string }[],
  relation?: string,
): void {
  for (const [index, name] of names.entries()) {
    if (!known.some((column) => column.name === name)) {
      const owner = relation === undefined ? '' : ` of relation "${relation}"`;
      throw new PgError('undefined_column', `column "${name}"${owner} does not exist`);
    }
    if (names.indexOf(name) < index) throw new PgError('duplicate_column', `column "${name}" specified more than once`);
  }
}

/** The columns that a FORCE option names must be among those that are copied. */
export function checkForced(
  options: CopyOptions,
  copied: readonly { readonly name: string }[],
  all = copied,
  relation?: string,
): void {
  const choices = {
    FORCE_QUOTE: options.forceQuote,
    FORCE_NOT_NULL: options.forceNotNull,
    FORCE_NULL: options.forceNull,
  };
  for (const [option, names] of Object.entries(choices)) {
    if (names === '*') continue;
    checkNames(names, all, relation);
    const absent = names.find((name) => !copied.some((column) => column.name === name));
    if (absent) throw new PgError('invalid_column_reference', `${option} column "${absent}" not referenced by COPY`);
  }
}
