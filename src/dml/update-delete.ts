import type { DeleteStmt, Node, UpdateStmt } from '@pgsql/types';
import { quoteName } from '../pg/quote.js';
import type { Column } from '../schema/model.js';
import { hasTriggers } from '../schema/triggers.js';
import { SQL, type Sql } from '../sql/fragment.js';
import { checkRules } from '../store/row-rules.js';
import { storeOf } from '../store/stores.js';
import type { Expr } from '../translate/expr.js';
import { predicate } from '../translate/expressions/expression.js';
import { distinctNames, fromClause } from '../translate/query/from.js';
import { type Names, namesOfRanges, type Scope } from '../translate/scope.js';
import { assignments } from './assignments.js';
import { type Changes, changesOf, oncePerRow, TARGET, targetColumn } from './changes.js';
import { keysUntouched } from './constraint-errors.js';
import { linksFrom, linksTo } from './foreign-key.js';
import { picksByKey } from './keyed-write.js';
import { refusingOwnChanges } from './own-changes.js';
import { type Target, targetOf } from './target.js';
import { updatedWithTriggers } from './triggers/direct.js';
import { direct, extrasOf, forcedConflictOf, hasChildren, stagedReturning, type Write } from './write.js';

/** The rows that a statement picks. */
interface Picked {
  readonly scope: Scope;
  readonly others: Names;
  readonly isJoined: boolean;
  readonly where: Sql;
  /** The FROM clause, with `where`. */
  readonly source: Sql;
  changes(action: 'update' | 'delete', value: (column: Column) => Sql): Changes;
}

function pick(
  { table, range, filters }: Target,
  joined: readonly Node[] | undefined,
  test: Node | undefined,
  outer: Scope,
): Picked {
  const from = fromClause(joined, outer);
  const scope = { ...outer, ...distinctNames(outer, namesOfRanges(range), from.names) };
  const tests = [...filters, ...(test ? [predicate(test, scope, 'WHERE')] : [])];
  const where = tests.length > 0 ? SQL` WHERE ${SQL.join(tests, ' AND ')}` : SQL.empty;
  const source = SQL`FROM ${table.sql} AS ${TARGET}${joined ? SQL`, ${from.sql}` : ''}${where}`;
  return {
    scope,
    where,
    source,
    others: from.names,
    isJoined: joined !== undefined,
    changes(action, value) {
      const changes = changesOf(table, [action], {
        action: SQL`'${action}'`,
        from: source,
        value,
        extras: extrasOf(from.names),
      });
      return joined ? oncePerRow(changes) : { ...changes, testsEachRow: !where.has('SELECT') };
    },
  };
}

/** DuckDB deletes and inserts a row whose key is assigned. In place, it would miss a conflict with another writer. */
function directUpdate(
  { table }: Target,
  values: ReadonlyMap<Column, Expr>,
  { scope, where, isJoined }: Picked,
): Sql | undefined {
  const { schema } = scope.analyzer.session;
  const linked = [
    ...linksFrom(schema, table).flatMap(({ childColumns }) => childColumns),
    ...linksTo(schema, table).flatMap(({ parentColumns }) => parentColumns),
  ];
  const key = table.columns.find(({ name }) =>
    table.indexes.some(({ unique, keys }) => unique && keys[0]?.column === name),
  );
  const isPlain =
    checkRules(table).length === 0 &&
    !storeOf(table).needsStaging(table, [...values.keys()]) &&
    !table.columns.some(({ generated }) => generated) &&
    !linked.some((column) => values.has(column));
  if (isJoined || !isPlain || (!key && !storeOf(table).seesUpdateConflicts)) return undefined;
  const all = new Map<Column, Expr | Sql>([...(key ? [[key, targetColumn(key)] as const] : []), ...values]);
  return SQL`UPDATE ${table.sql} AS ${TARGET} SET ${SQL.join([...all].map(([{ name }, value]) => SQL`${quoteName(name)} = ${value}`))}${where}`;
}

export function update(node: UpdateStmt, outer: Scope): Write {
  const target = targetOf(node.relation, outer);
  const picked = pick(target, node.fromClause, node.whereClause, outer);
  const given = assignments(node.targetList, target, picked.scope);
  const values = refusingOwnChanges(given, node.targetList, target.table, picked.source, outer);
  const { table } = target;
  const changes = picked.changes('update', (column) => values.get(column)?.sql ?? targetColumn(column));
  const triggered = updatedWithTriggers(outer.analyzer, table, values);
  const sql = triggered && directUpdate(target, triggered, picked);
  const assigned = [...values.keys()].map(({ name }) => name);
  return {
    command: 'UPDATE',
    readsTable: true,
    isByKey: !picked.isJoined && target.relation === target.table && picksByKey(target.table, node.whereClause),
    changes: {
      ...changes,
      assigned,
      safeKeys: keysUntouched(table, table.indexes, assigned),
    },
    returning: stagedReturning(node.returningClause, target, outer, picked.others),
    direct: sql === undefined ? undefined : direct(sql, node.returningClause, target, outer),
  };
}

export function remove(node: DeleteStmt, outer: Scope): Write {
  const target = targetOf(node.relation, outer);
  const picked = pick(target, node.usingClause, node.whereClause, outer);
  const isPlain = !picked.isJoined && !hasChildren(outer, target.table) && !hasTriggers(target.table, ['delete']);
  return {
    command: 'DELETE',
    readsTable: true,
    isByKey: !picked.isJoined && target.relation === target.table && picksByKey(target.table, node.whereClause),
    forcedConflict: forcedConflictOf(outer, target.table, 'delete'),
    changes: picked.changes('delete', targetColumn),
    returning: stagedReturning(node.returningClause, target, outer, picked.others),
    direct: isPlain
      ? direct(SQL`DELETE FROM ${target.table.sql} AS ${TARGET}${picked.where}`, node.returningClause, target, outer)
      : undefined,
  };
}
