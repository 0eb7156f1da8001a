/** GROUP BY, and the rule that a grouped query may use only grouped columns. */

import type { Node, SelectStmt } from '@pgsql/types';
import { PgError } from '../../pg/error.js';
import { SQL, Sql } from '../../sql/fragment.js';
import type { Token } from '../../sql/tokens.js';
import { resolved } from '../coercion/coerce.js';
import { derived, type Expr } from '../expr.js';
import { equalityKey } from '../expressions/equality.js';
import { typedExpression } from '../expressions/expression.js';
import { locationOf, namesOf, nodeAs } from '../parse/nodes.js';
import type { ColumnUse, Scope, ScopeColumn } from '../scope.js';
import { groupedNumerics } from './grouped-numerics.js';
import { outputFor, refuseUnordered } from './ordering.js';
import { isVolatile } from './per-row.js';

const SET_WORDS: Readonly<Record<string, string>> = {
  GROUPING_SET_EMPTY: '',
  GROUPING_SET_ROLLUP: 'ROLLUP ',
  GROUPING_SET_CUBE: 'CUBE ',
  GROUPING_SET_SETS: 'GROUPING SETS ',
};

/** The members of a grouping set or of a list in parentheses; nothing for a key. */
function partsOf(entry: Node): readonly Node[] | undefined {
  const [set, row] = [nodeAs(entry, 'GroupingSet'), nodeAs(entry, 'RowExpr')];
  return set ? (set.content ?? []) : row?.row_format === 'COERCE_IMPLICIT_CAST' ? row.args : undefined;
}

const hasSets = (entries: readonly Node[]): boolean => entries.some((entry) => nodeAs(entry, 'GroupingSet'));

const leavesOf = (entry: Node): Node[] => partsOf(entry)?.flatMap(leavesOf) ?? [entry];

/** Here, unlike in ORDER BY, an input column wins over an output of the same name. */
function groupedOutput(entry: Node, outputs: readonly ScopeColumn[], scope: Scope): ScopeColumn | undefined {
  const [name] = namesOf(nodeAs(entry, 'ColumnRef')?.fields);
  return scope.columns.some((column) => column.name === name) ? undefined : outputFor(entry, outputs, scope);
}

function keyOf(entry: Node, outputs: readonly ScopeColumn[], scope: Scope): Expr {
  const output = groupedOutput(entry, outputs, scope);
  const key = output ? resolved(scope, output.expr) : typedExpression(entry, scope);
  refuseUnordered(scope, key, 'an equality', locationOf(entry));
  return key;
}

type Sets = readonly (readonly Sql[])[];

const MAX_SETS = 4096;

function product(factors: readonly Sets[]): Sets {
  if (factors.reduce((count, { length }) => count * length, 1) > MAX_SETS)
    throw new PgError('statement_too_complex', `too many grouping sets present (maximum ${MAX_SETS})`);
  return factors.reduce<Sets>((sets, factor) => sets.flatMap((set) => factor.map((more) => [...set, ...more])), [[]]);
}

const distinct = (items: readonly Sql[]): Sql[] => [...new Map(items.map((item) => [item.text, item])).values()];

/** GROUP BY DISTINCT: every grouping set written out, and each only once. */
function distinctSets(entries: readonly Node[], keySql: (entry: Node) => Sql): Sql {
  const setsOf = (entry: Node): Sets => {
    const [set, parts] = [nodeAs(entry, 'GroupingSet'), partsOf(entry)?.map(setsOf)];
    if (!parts) return [[keySql(entry)]];
    if (!set) return product(parts);
    if (set.kind === 'GROUPING_SET_SETS') return parts.flat();
    if (set.kind === 'GROUPING_SET_CUBE') return product(parts.map((part) => [...part, []]));
    return [...parts.flatMap((_, last) => product(parts.slice(0, last + 1))), []];
  };
  const inOrder = (a: Sql, b: Sql): number => (a.text < b.text ? -1 : 1);
  const sets = product(entries.map(setsOf)).map((set) => SQL`(${SQL.join(distinct(set).sort(inOrder))})`);
  return SQL`GROUPING SETS (${SQL.join(distinct(sets))})`;
}

/** The OID of the grouped primary key, if there is one, from which a table's other columns follow. */
function groupedKey({ range }: ColumnUse, grouped: ReadonlySet<string>): number | undefined {
  const key = range?.table?.constraints.find(({ kind }) => kind === 'primary');
  const sqlOf = (name: string): string =>
    range?.columns[range.table?.columns.findIndex((column) => column.name === name) ?? -1]?.expr.sql.text ?? '';
  return key?.columns.every((name) => grouped.has(sqlOf(name))) ? key.oid : undefined;
}

export interface Grouping {
  readonly clause: Sql;
  readonly keys: readonly Sql[];
  /** Whether this SQL has one value for each group, which no query around the grouped one could compute. */
  provides(text: string): boolean;
  /** Makes SQL of the select list, HAVING or ORDER BY valid under the clause. */
  settle(sql: Sql): Sql;
}

const UNGROUPED: Grouping = { clause: SQL.empty, keys: [], provides: () => false, settle: SQL.of };

/**
 * In grouping sets, an output is NULL in the sets that lack it, even if it is a constant, or equal to another key.
 * DuckDB finds a key in the select list by its SQL, so such outputs are given SQL of their own.
 */
export function separateGroupedOutputs({ groupClause = [] }: SelectStmt, outputs: ScopeColumn[], outer: Scope): void {
  if (!hasSets(groupClause)) return;
  const scope = { ...outer, clause: 'GROUP BY' };
  const keys = groupClause.flatMap(leavesOf).map((entry) => groupedOutput(entry, outputs, scope));
  for (const [index, output] of [...outputs.entries()]) {
    const isRepeat =
      outputs.slice(0, index).some(({ expr }) => expr.sql.equals(output.expr.sql)) &&
      keys.some((key) => key !== output && key?.expr.sql.equals(output.expr.sql));
    if (!keys.includes(output) || !(output.expr.isConstant || isRepeat)) continue;
    const value = resolved(scope, output.expr);
    outputs[index] = { ...output, expr: derived(SQL`CASE WHEN ${index} >= 0 THEN ${value} END`, value.type, [value]) };
  }
}

/** Call it after the select list, HAVING and ORDER BY are translated: it checks the columns that they used. */
export function groupBy(node: SelectStmt, outputs: readonly ScopeColumn[], outer: Scope): Grouping {
  const { analyzer, level } = outer;
  if (!node.groupClause && !node.havingClause && level.aggregates === 0) return UNGROUPED;
  const scope = { ...outer, clause: 'GROUP BY' };
  const uses = [...level.uses];
  const written = node.groupClause ?? [];
  const keys = new Map(written.flatMap(leavesOf).map((entry) => [entry, keyOf(entry, outputs, scope)]));
  const grouped = new Set([...keys.values()].map(({ sql }) => sql.text));
  const constants = new Set([...keys.values()].flatMap(({ sql, isConstant }) => (isConstant ? sql.text : [])));
  // Where equal values may look different, a group shows that of any of its rows.
  const shown = new Map<string, Sql>();

  const item = (entry: Node): Sql => {
    const key = keys.get(entry);
    if (!key)
      return SQL`${SET_WORDS[nodeAs(entry, 'GroupingSet')?.kind ?? ''] ?? ''}(${SQL.join((partsOf(entry) ?? []).map(item))})`;
    if (key.isConstant) return SQL`coalesce(${key})`;
    const [shared, any] = [equalityKey(key), SQL`any_value(${key})`];
    if (shared !== key)
      shown.set(key.sql.text, hasSets(written) ? SQL`CASE WHEN ${shared} IS NOT NULL THEN ${any} END` : any);
    // DuckDB would move a filter on the key below the grouping, and draw again. It moves none that uses an aggregate.
    else if (isVolatile(key.sql)) shown.set(key.sql.text, SQL`CASE WHEN count(*) >= 0 THEN ${key} END`);
    grouped.add(shared.sql.text);
    return shared.sql;
  };
  const items = node.groupDistinct ? [distinctSets(written, item)] : written.map(item);

  for (const use of uses.filter(({ enclosing }) => !enclosing.some((sql) => grouped.has(sql.text)))) {
    const key = groupedKey(use, grouped);
    if (key === undefined) {
      const name = use.range ? `${use.range.name}.${use.column.name}` : use.column.name;
      throw analyzer.error(
        'grouping_error',
        `column "${name}" must appear in the GROUP BY clause or be used in an aggregate function`,
        use.location,
      );
    }
    scope.trace?.keys.add(key);
    items.push(use.column.expr.sql);
  }
  const kept = new Set(
    [...items, ...level.aggregated, ...level.computed.filter((sql) => !sql.has('OVER'))]
      .map(({ text }) => text)
      .concat([...grouped])
      .filter((text) => !shown.has(text)),
  );
  const settled = (piece: Token | Sql): Sql | undefined =>
    piece instanceof Sql ? (kept.has(piece.text) ? piece : shown.get(piece.text)) : undefined;
  const withNumerics = groupedNumerics([...keys.values()], [...items, ...level.aggregated], hasSets(written));
  return {
    keys: items,
    provides: (text) => grouped.has(text) && !constants.has(text),
    clause: items.length > 0 ? SQL` GROUP BY ${SQL.join(distinct(items))}` : SQL.empty,
    settle: (sql) => withNumerics(shown.size === 0 ? sql : sql.substitute(settled)),
  };
}
