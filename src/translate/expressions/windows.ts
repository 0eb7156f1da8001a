import type { Node, WindowDef } from '@pgsql/types';
import { SQL, type Sql } from '../../sql/fragment.js';
import { T } from '../../types/builtin.js';
import { isUnknown } from '../coercion/casts.js';
import { coerce, resolved } from '../coercion/coerce.js';
import type { Expr } from '../expr.js';
import { nodesOf, required } from '../parse/nodes.js';
import { sortKey } from '../query/ordering.js';
import type { Scope } from '../scope.js';
import { expression } from './expression.js';

/** The bits of `frameOptions`. */
const [GIVEN, RANGE] = [0x1, 0x2];
const UNITS = { 2: 'RANGE', 4: 'ROWS', 8: 'GROUPS' };
const STARTS = { 32: 'UNBOUNDED PRECEDING', 512: 'CURRENT ROW', 2048: '% PRECEDING', 8192: '% FOLLOWING' };
const ENDS = { 256: 'UNBOUNDED FOLLOWING', 1024: 'CURRENT ROW', 4096: '% PRECEDING', 16384: '% FOLLOWING' };
const EXCLUSIONS = { 32768: ' EXCLUDE CURRENT ROW', 65536: ' EXCLUDE GROUP', 131072: ' EXCLUDE TIES' };

function frame(scope: Scope, { frameOptions = 0, startOffset, endOffset }: WindowDef, key: Expr | undefined): Sql {
  if (!(frameOptions & GIVEN)) return SQL.empty;
  const chosen = (words: Readonly<Record<number, string>>): string =>
    Object.entries(words).find(([bit]) => frameOptions & Number(bit))?.[1] ?? '';
  const offset = (node: Node | undefined): Sql => {
    const value = expression(required(node), scope);
    if (Number(value.facts.constant) < 0)
      throw scope.analyzer.error('invalid_preceding_or_following_size', 'frame offset must not be negative');
    if (!(frameOptions & RANGE)) return coerce(scope, value, T.int8, 'assignment').sql;
    return (
      key && isUnknown(value.type) ? coerce(scope, value, key.type.category === 'N' ? key.type : T.interval) : value
    ).sql;
  };
  const bound = (words: string, node: Node | undefined): Sql =>
    words.startsWith('%') ? SQL`${offset(node)}${words.slice(1)}` : SQL.of(words);
  const [start, end] = [bound(chosen(STARTS), startOffset), bound(chosen(ENDS), endOffset)];
  return SQL`${chosen(UNITS)} BETWEEN ${start} AND ${end}${chosen(EXCLUSIONS)}`;
}

function named(scope: Scope, name: string, location: number | undefined): WindowDef {
  const window = scope.level.windows.get(name);
  if (!window) throw scope.analyzer.error('undefined_object', `window "${name}" does not exist`, location);
  return window;
}

function inherited(scope: Scope, window: WindowDef): WindowDef {
  if (!window.refname) return window;
  const base = scope.analyzer.nested(() => inherited(scope, named(scope, required(window.refname), window.location)));
  return { ...window, partitionClause: base.partitionClause, orderClause: window.orderClause ?? base.orderClause };
}

export function overClause(over: WindowDef, outer: Scope): Sql {
  const scope = { ...outer, clause: 'window definitions' };
  const window = inherited(scope, over.name ? named(scope, over.name, over.location) : over);
  const value = (node: Node | undefined): Expr => resolved(scope, expression(required(node), scope));
  const partition = (window.partitionClause ?? []).map(value);
  const order = nodesOf(window.orderClause, 'SortBy').map((sort) => ({ sort, key: value(sort.node) }));
  const parts = [
    partition.length > 0 ? SQL`PARTITION BY ${SQL.join(partition)}` : SQL.empty,
    order.length > 0 ? SQL`ORDER BY ${SQL.join(order.map(({ sort, key }) => sortKey(scope, sort, key)))}` : SQL.empty,
    frame(scope, window, order[0]?.key),
  ];
  return SQL` OVER (${SQL.join(
    parts.filter(({ isEmpty }) => !isEmpty),
    ' ',
  )})`;
}
