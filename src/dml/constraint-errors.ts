import { EngineError } from '../engine/errors.js';
import { PgError } from '../pg/error.js';
import type { Index, Relation } from '../schema/model.js';
import { tokenize } from '../sql/tokens.js';
import { type Changes, checkMessage, nullMessage } from './changes.js';
import { keysOf } from './upsert.js';

const keyNames = ({ keys }: Index): string[] => keys.map(({ column, expression }) => column ?? expression.source);

const namesIn = ({ sql }: { sql: string }): string[] =>
  tokenize(sql).flatMap((token) => (token.kind === 'name' ? token.path : []));

/** DuckDB says `Duplicate key "a: 1, b: 2"` of a stored row, and `duplicate key "1, 2"` of one in the same statement. */
function duplicate(table: Relation, message: string): { index?: Index; values?: string } {
  const [, key = ''] = /duplicate key "(.*)"/is.exec(message) ?? [];
  const unique = table.indexes.filter((index) => index.unique);
  const named = unique.find((index) =>
    keyNames(index).every((name, k) => (k === 0 ? key.startsWith(`${name}: `) : key.includes(`, ${name}: `))),
  );
  if (named)
    return { index: named, values: keyNames(named).reduce((rest, name) => rest.replace(`${name}: `, ''), key) };
  // A computed key is spelled in DuckDB's own way, so it is known only by the columns that it mentions.
  const computed = unique.filter(({ keys, predicate }) => predicate || keys.some(({ column }) => column === undefined));
  const [spelling = '', ...values] = key.split(': ');
  const mentioned = table.columns.filter(({ name }) => spelling.split(/[^\p{L}\p{N}_]+/u).includes(name));
  const [index, rival] = computed.filter((one) =>
    mentioned.every(({ name }) => keysOf(one).some((sql) => namesIn({ sql }).includes(name))),
  );
  if (index && !rival && values.length > 0) return { index, values: values.length === 1 ? values.join() : undefined };
  const fitting = unique.filter(({ keys }) => unique.length === 1 || keys.length === key.split(', ').length);
  return fitting.length === 1 ? { index: fitting[0], values: key } : {};
}

/** Gives a constraint's error the names that PostgreSQL's has. */
export function namedError(table: Relation, error: unknown): unknown {
  if (!(error instanceof PgError) || !error.code.startsWith('23')) return error;
  const place = { schema: table.namespace.name, table: table.name };
  if (error.condition !== 'unique_violation' || !(error instanceof EngineError)) {
    return error.with({
      ...place,
      column: table.columns.find(({ name }) => error.message === nullMessage(table, name))?.name,
      constraint: table.constraints.find(({ name }) => error.message === checkMessage(table, name))?.name,
    });
  }
  const { index, values } = duplicate(table, error.engineMessage);
  if (!index) return error.with(place);
  const detail = values === undefined ? undefined : `Key (${keyNames(index).join(', ')})=(${values}) already exists.`;
  return new PgError('unique_violation', `duplicate key value violates unique constraint "${index.name}"`, {
    ...place,
    detail,
    constraint: index.name,
  });
}

/** Of `indexes`, those whose keys stay the same when these columns are assigned. */
export function keysUntouched(
  table: Relation,
  indexes: readonly Index[],
  assigned: readonly (string | undefined)[],
): Index[] {
  const changed = table.columns.filter(({ name, generated }) => generated || assigned.includes(name));
  const isTouched = ({ keys, predicate }: Index): boolean =>
    changed.some(({ name }) =>
      [predicate, ...keys.map(({ expression }) => expression)].some((part) => part && namesIn(part).includes(name)),
    );
  return indexes.filter((index) => index.unique && !isTouched(index));
}

/** A safe key is broken only by a row that another transaction has just committed, so trying again will do. */
export function explained({ table, safeKeys = [] }: Pick<Changes, 'table' | 'safeKeys'>, thrown: unknown): unknown {
  const error = namedError(table, thrown);
  if (!(error instanceof PgError) || error.condition !== 'unique_violation') return error;
  const { constraint } = error.fields;
  const suspects = table.indexes.filter(({ unique, name }) => unique && (constraint ?? name) === name);
  return suspects.length > 0 && suspects.every((index) => safeKeys.includes(index))
    ? new PgError('serialization_failure', 'could not serialize access due to concurrent update')
    : error;
}
