import type { Node, WindowDef } from '@pgsql/types';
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
const UNITS = { 0x2: 'RANGE', 0x4: 'ROWS', 0x8: 'GROUPS' };
const STARTS = { 0x20: 'UNBOUNDED PRECEDING', 0x200: 'CURRENT ROW', 0x800: '% PRECEDING', 0x2000: '% FOLLOWING' };
const ENDS = { 0x100: 'UNBOUNDED FOLLOWING', 0x400: 'CURRENT ROW', 0x1000: '% PRECEDING', 0x4000: '% FOLLOWING' };
const EXCLUSIONS = { 0x8000: ' EXCLUDE CURRENT ROW', 0x10000: ' EXCLUDE GROUP', 0x20000: ' EXCLUDE TIES' };

function frame(scope: Scope, { frameOptions = 0, startOffset, endOffset }: WindowDef, key: Expr | undefined): string {
  if (!(frameOptions & GIVEN)) return '';
  const chosen = (words: Readonly<Record<number, string>>): string =>
    Object.entries(words).find(([bit]) => frameOptions & Number(bit))?.[1] ?? '';
  const offset = (node: Node | undefined): string => {
    const value = expression(required(node), scope);
    if (Number(value.facts.constant) < 0)
      throw scope.analyzer.error('invalid_preceding_or_following_size', 'frame offset must not be negative');
    if (!(frameOptions & RANGE)) return coerce(scope, value, T.int8, 'assignment').sql;
    return (
      key && isUnknown(value.type) ? coerce(scope, value, key.type.category === 'N' ? key.type : T.interval) : value
    ).sql;
  };
  const [start, end] = [
    chosen(STARTS).replace('%', () => offset(startOffset)),
    chosen(ENDS).replace('%', () => offset(endOffset)),
  ];
  return `${chosen(UNITS)} BETWEEN ${start} AND ${end}${chosen(EXCLUSIONS)}`;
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

export function overClause(over: WindowDef, outer: Scope): string {
  const scope = { ...outer, clause: 'window definitions' };
  const window = inherited(scope, over.name ? named(scope, over.name, over.location) : over);
  const value = (node: Node | undefined): Expr => resolved(scope, expression(required(node), scope));
  const partition = (window.partitionClause ?? []).map(value);
  const order = nodesOf(window.orderClause, 'SortBy').map((sort) => ({ sort, key: value(sort.node) }));
  const parts = [
    partition.length > 0 ? `PARTITION BY ${partition.join(', ')}` : '',
    order.length > 0 ? `ORDER BY ${order.map(({ sort, key }) => sortKey(scope, sort, key)).join(', ')}` : '',
    frame(scope, window, order[0]?.key),
  ];
  return ` OVER (${parts.filter(Boolean).join(' ')})`;
}
