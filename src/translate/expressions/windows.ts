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
import { PartitionPadding } from './partition-padding.js';

/** The bits of `frameOptions`. */
const [GIVEN, BETWEEN] = [0x1, 0x10];
const UNITS = { 2: 'RANGE', 4: 'ROWS', 8: 'GROUPS' };
const STARTS = { 32: 'UNBOUNDED PRECEDING', 512: 'CURRENT ROW', 2048: '% PRECEDING', 8192: '% FOLLOWING' };
const ENDS = { 256: 'UNBOUNDED FOLLOWING', 1024: 'CURRENT ROW', 4096: '% PRECEDING', 16384: '% FOLLOWING' };
const EXCLUSIONS = { 32768: ' EXCLUDE CURRENT ROW', 65536: ' EXCLUDE GROUP', 131072: ' EXCLUDE TIES' };

/** In `start` and `end`, `%` stands for the offset. */
interface FrameWords {
  readonly unit: string;
  readonly start: string;
  readonly end: string;
  /** The end was written, with BETWEEN. */
  readonly hasEnd: boolean;
  readonly exclusion: string;
}

/** Gives nothing for the default frame. */
export function frameWords({ frameOptions = 0 }: WindowDef): FrameWords | undefined {
  if (!(frameOptions & GIVEN)) return undefined;
  const chosen = (words: Readonly<Record<number, string>>): string =>
    Object.entries(words).find(([bit]) => frameOptions & Number(bit))?.[1] ?? '';
  const hasEnd = (frameOptions & BETWEEN) !== 0;
  return { unit: chosen(UNITS), start: chosen(STARTS), end: chosen(ENDS), hasEnd, exclusion: chosen(EXCLUSIONS) };
}

function frame(scope: Scope, window: WindowDef, key: Expr | undefined): Sql {
  const given = frameWords(window);
  if (!given) return SQL.empty;
  const offset = (node: Node | undefined): Sql => {
    const value = expression(required(node), scope);
    if (Number(value.facts.constant) < 0)
      throw scope.analyzer.error('invalid_preceding_or_following_size', 'frame offset must not be negative');
    if (given.unit !== 'RANGE') return coerce(scope, value, T.int8, 'assignment').sql;
    return (
      key && isUnknown(value.type) ? coerce(scope, value, key.type.category === 'N' ? key.type : T.interval) : value
    ).sql;
  };
  const bound = (words: string, node: Node | undefined): Sql =>
    words.startsWith('%') ? SQL`${offset(node)}${words.slice(1)}` : SQL.of(words);
  const [start, end] = [bound(given.start, window.startOffset), bound(given.end, window.endOffset)];
  return SQL`${given.unit} BETWEEN ${start} AND ${end}${given.exclusion}`;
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

const PADDINGS = new WeakMap<Scope['level'], PartitionPadding>();

function partitionClause({ level }: Scope, keys: readonly Expr[]): Sql {
  const padding = PADDINGS.get(level) ?? new PartitionPadding();
  PADDINGS.set(level, padding);
  return SQL`PARTITION BY ${SQL.join(keys)}${padding.after(keys.map(({ sql }) => sql.text))}`;
}

export function overClause(over: WindowDef, outer: Scope): Sql {
  const scope = { ...outer, clause: 'window definitions' };
  const window = inherited(scope, over.name ? named(scope, over.name, over.location) : over);
  const value = (node: Node | undefined): Expr => resolved(scope, expression(required(node), scope));
  const partition = (window.partitionClause ?? []).map(value);
  const order = nodesOf(window.orderClause, 'SortBy').map((sort) => ({ sort, key: value(sort.node) }));
  const parts = [
    partition.length > 0 ? partitionClause(scope, partition) : SQL.empty,
    order.length > 0 ? SQL`ORDER BY ${SQL.join(order.map(({ sort, key }) => sortKey(scope, sort, key)))}` : SQL.empty,
    frame(scope, window, order[0]?.key),
  ];
  return SQL` OVER (${SQL.join(
    parts.filter(({ isEmpty }) => !isEmpty),
    ' ',
  )})`;
}
