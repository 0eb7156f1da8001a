/** ON CONFLICT. DuckDB's own keeps one of two rows with the same key in silence, and the lake has none. */

import type { OnConflictClause } from '@pgsql/types';
import { raiseSql } from '../engine/raise.js';
import { PgError } from '../pg/error.js';
import type { Column, Index, Relation, StoredExpression } from '../schema/model.js';
import { readAll } from '../schema/stored-columns.js';
import { SQL, type Sql } from '../sql/fragment.js';
import { keysOf } from '../store/keys.js';
import { checkRules, failureBranches, nullRules } from '../store/row-rules.js';
import { newName, newNames, newValuesByName } from '../store/staged.js';
import { storeOf } from '../store/stores.js';
import { NativeSyntax } from '../translate/analyzer.js';
import { Expr } from '../translate/expr.js';
import { expression, predicate } from '../translate/expressions/expression.js';
import { findAll, namesOf, nodesOf, required } from '../translate/parse/nodes.js';
import { parseExpression } from '../translate/parse/parser.js';
import { tableRange } from '../translate/query/relations.js';
import { namesOfRanges, type Scope } from '../translate/scope.js';
import { assignments } from './assignments.js';
import { type Changes, changesOf, TARGET, targetColumn } from './changes.js';
import { keysUntouched } from './constraint-errors.js';
import { conflictsWithRow, type NewRow } from './key-lookup.js';
import { columnOf, type Target } from './target.js';

/** DO UPDATE's assignments and its WHERE, over `target` and `excluded`. */
export interface ConflictUpdate {
  readonly values: ReadonlyMap<Column, Expr>;
  readonly test?: Expr;
}

export interface Upsert {
  readonly changes: Changes;
  readonly arbiters: readonly Index[];
  readonly update?: ConflictUpdate;
}

/** An earlier release may have translated an index's expression to other SQL. */
function presentSql({ source, sql }: StoredExpression, scope: Scope): string {
  try {
    return expression(parseExpression(source), scope).sql.text;
  } catch (error) {
    // An index that was made in DuckDB's dialect has only its SQL.
    if (error instanceof PgError || error instanceof NativeSyntax) return sql;
    throw error;
  }
}

function arbitersOf({ infer }: OnConflictClause, { table, relation, range, show }: Target, outer: Scope): Index[] {
  const unique = table.indexes.filter((index) => index.unique);
  if (!infer) return unique;
  if (infer.conname) {
    const named = unique.filter(({ name, constraint }) => constraint && name === infer.conname);
    if (named.length === 0)
      throw new PgError('undefined_object', `constraint "${infer.conname}" for table "${table.name}" does not exist`);
    return named;
  }
  const scope = {
    ...outer,
    ...namesOfRanges(show(tableRange(table, undefined, range.name))),
    clause: 'index expressions',
  };
  const wanted = nodesOf(infer.indexElems, 'IndexElem').map(
    ({ name, expr }) => expression(expr ?? { ColumnRef: { fields: [{ String: { sval: name } }] } }, scope).sql.text,
  );
  const where = infer.whereClause && predicate(infer.whereClause, scope, 'index predicates');
  const implied = where ? [where, ...(where.facts.terms ?? [])].map(({ sql }) => sql.text) : [];
  const matching = (sqlOf: (stored: StoredExpression) => string): Index[] =>
    unique.filter(({ keys, predicate: own }) => {
      // A partition's own index is partial only in its root.
      const partial = own?.sql === relation.partitionOf?.filter ? undefined : own;
      const keySql = keys.map((key) => sqlOf(key.expression));
      return (
        keySql.sort().join() === [...new Set(wanted)].sort().join() && (!partial || implied.includes(sqlOf(partial)))
      );
    });
  const asStored = matching(({ sql }) => sql);
  const found = asStored.length > 0 ? asStored : matching((stored) => presentSql(stored, scope));
  if (found.length === 0)
    throw new PgError(
      'invalid_column_reference',
      'there is no unique or exclusion constraint matching the ON CONFLICT specification',
    );
  return found.slice(0, 1);
}

const keyNames = (index: Index): string[] => index.keys.map((_, k) => `duckgres_key_${index.oid}_${k}`);
const keyColumns = (arbiters: readonly Index[]): string =>
  arbiters.flatMap((index) => keysOf(index).map((sql, k) => `${sql} AS ${keyNames(index)[k]}`)).join(', ');
const sameKey = (index: Index, a: string, b: string): string =>
  keyNames(index)
    .map((key) => `${a}.${key} = ${b}.${key}`)
    .join(' AND ');
const hasNull = (index: Index): string =>
  keyNames(index)
    .map((key) => `excluded.${key} IS NULL`)
    .join(' OR ');
const byKey = (index: Index): string =>
  `PARTITION BY ${keyNames(index)
    .map((key) => `excluded.${key}`)
    .join(', ')} ORDER BY excluded.place`;

/** The proposed rows with their keys and their order, and the stored rows with theirs. */
function sides(
  proposed: Changes,
  table: Relation,
  arbiters: readonly Index[],
  row?: NewRow,
): { prefix: Sql; stored: Sql } {
  const named = newValuesByName(table);
  // A row must be valid even if it is never stored.
  const failures = failureBranches([...nullRules(table), ...checkRules(table)]);
  const place = SQL`CASE WHEN false THEN 0 ${SQL.join(failures, ' ')} ELSE ${row ? '1' : 'row_number() OVER ()'} END`;
  const rows = SQL`SELECT ${newNames(table)}, ${keyColumns(arbiters)}, ${place} AS place
    FROM (SELECT *, ${named} FROM (SELECT ${newNames(table)} FROM (${proposed.sql})))`;
  const [only, another] = arbiters;
  const lookup = row && only && !another && conflictsWithRow('stored', table, only, row);
  const rowId = storeOf(table).rowIdSql(table, 'stored');
  const where = lookup ? SQL` WHERE ${lookup}` : '';
  const withIds = SQL`SELECT ${rowId} AS rowid, ${readAll(table)} FROM ${table.sql} AS stored${where}`;
  return {
    prefix: SQL`WITH proposed AS MATERIALIZED (${rows})`,
    stored: SQL`(SELECT *, ${keyColumns(arbiters)} FROM (${withIds})) AS ${TARGET}`,
  };
}

function doNothing(proposed: Changes, table: Relation, arbiters: readonly Index[], row?: NewRow): Sql {
  const { prefix, stored } = sides(proposed, table, arbiters, row);
  const isFree = SQL.join(
    arbiters.map((index) => SQL`NOT EXISTS (SELECT 1 FROM ${stored} WHERE ${sameKey(index, TARGET, 'excluded')})`),
    ' AND ',
  );
  const inserted = SQL`${prefix} SELECT 'insert' AS duckgres_action, ${newNames(table)}`;
  if (row) return SQL`${inserted} FROM proposed AS excluded WHERE place = 1 AND ${isFree}`;
  const isFirst = arbiters
    .map((index) => `(${hasNull(index)} OR row_number() OVER (${byKey(index)}) = 1)`)
    .join(' AND ');
  // With several keys, a row may lose only to one that was itself skipped, and PostgreSQL would then insert it.
  const isBeaten = arbiters
    .map((index) => `NOT (${hasNull(index)}) AND bool_or(kept) OVER (${byKey(index)})`)
    .join(' OR ');
  const tangled = raiseSql(
    'feature_not_supported',
    "'rows of one INSERT conflict with each other on several keys: name one in ON CONFLICT'",
  );
  const judged = SQL`SELECT *, ${isFirst} AS kept FROM proposed AS excluded WHERE ${isFree}`;
  const test =
    arbiters.length === 1
      ? SQL`WHERE kept`
      : SQL`QUALIFY CASE WHEN kept THEN true WHEN ${isBeaten} THEN false ELSE ${tangled} END`;
  return SQL`${inserted} FROM (${judged}) AS excluded ${test} ORDER BY place`;
}

function conflictUpdate(clause: OnConflictClause, target: Target, outer: Scope): ConflictUpdate {
  const { table, range } = target;
  const columns = table.columns.map((column) => ({
    name: column.name,
    expr: new Expr(SQL`excluded.${newName(column)}`, column.type, { simple: true }),
  }));
  const scope = {
    ...outer,
    ...namesOfRanges(range, { ...target.show({ name: 'excluded', columns }), name: 'excluded' }),
  };
  if (range.name === 'excluded' && findAll(clause, 'ColumnRef').some(({ fields }) => namesOf(fields)[0] === 'excluded'))
    throw new PgError('ambiguous_alias', 'table reference "excluded" is ambiguous');
  const values = assignments(clause.targetList, target, scope);
  return { values, test: clause.whereClause && predicate(clause.whereClause, scope, 'WHERE') };
}

function doUpdate(
  { values, test }: ConflictUpdate,
  proposed: Changes,
  table: Relation,
  index: Index,
  row?: NewRow,
): Changes {
  const isNew = `${TARGET}.rowid IS NULL`;
  const isAffected = SQL`(${isNew} OR ${test ? SQL`${test} IS TRUE` : 'true'})`;
  const twice = raiseSql('cardinality_violation', "'ON CONFLICT DO UPDATE command cannot affect row a second time'");
  const cameBefore = SQL`NOT (${hasNull(index)}) AND bool_or(${isAffected}) OVER (${byKey(index)} ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)`;
  const { prefix, stored } = sides(proposed, table, [index], row);
  const picked = row
    ? SQL`WHERE excluded.place = 1 AND ${isAffected}`
    : SQL`QUALIFY CASE WHEN ${cameBefore} THEN ${twice} ELSE ${isAffected} END ORDER BY excluded.place`;
  const changes = changesOf(table, ['insert', 'update'], {
    action: SQL`CASE WHEN ${isNew} THEN 'insert' ELSE 'update' END`,
    from: SQL`FROM proposed AS excluded LEFT JOIN ${stored} ON ${sameKey(index, TARGET, 'excluded')} ${picked}`,
    rowId: `${TARGET}.rowid`,
    value: (column) =>
      SQL`CASE WHEN ${isNew} THEN excluded.${newName(column)} ELSE ${values.get(column) ?? targetColumn(column)} END`,
  });
  return { ...changes, sql: SQL`${prefix} ${changes.sql}` };
}

/** Gives nothing where the table has no key for a row to conflict on. `row` is given if just that one is proposed. */
export function upsert(
  clause: OnConflictClause,
  proposed: Changes,
  target: Target,
  scope: Scope,
  row?: NewRow,
): Upsert | undefined {
  const { table } = target;
  const updates = clause.action === 'ONCONFLICT_UPDATE';
  if (updates && !clause.infer)
    throw scope.analyzer.error(
      'syntax_error',
      'ON CONFLICT DO UPDATE requires inference specification or constraint name',
      clause.location,
    );
  const arbiters = arbitersOf(clause, target, scope);
  if (arbiters.some(({ checkedByServer }) => checkedByServer)) {
    const message = 'ON CONFLICT does not support deferrable unique constraints/exclusion constraints as arbiters';
    throw new PgError('object_not_in_prerequisite_state', message);
  }
  if (arbiters.length === 0) return undefined;
  const update = updates ? conflictUpdate(clause, target, scope) : undefined;
  const changes = update
    ? doUpdate(update, proposed, table, required(arbiters[0]), row)
    : { ...proposed, sql: doNothing(proposed, table, arbiters, row) };
  const assigned = nodesOf(clause.targetList, 'ResTarget').map((item) => columnOf(scope, target, item).name);
  const safeKeys = keysUntouched(table, arbiters, assigned);
  return { changes: { ...changes, assigned, safeKeys }, arbiters, update };
}
