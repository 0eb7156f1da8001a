import type { Node, WindowDef } from '@pgsql/types';
import { unsupported } from '../../pg/error.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { T } from '../../types/builtin.js';
import { MAX_DIGITS } from '../../types/numeric-type.js';
import { canCoerce, isUnknown } from '../coercion/casts.js';
import { coerce, resolved, typeName } from '../coercion/coerce.js';
import { decimal, isFloat, isInteger, isNumeric, isVarying, ROOMY, shapeOf } from '../coercion/numeric.js';
import { fitNumeric } from '../coercion/numeric-casts.js';
import { roundedSql } from '../coercion/numeric-estimate.js';
import { Expr } from '../expr.js';
import { locationOf, nodeAs, nodesOf, required } from '../parse/nodes.js';
import { sortKey } from '../query/ordering.js';
import type { Scope } from '../scope.js';
import { equalityKey } from './equality.js';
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

/** A RANGE offset is a distance between values of the one sort key. */
function rangeOffset(scope: Scope, value: Expr, keys: readonly Expr[], isOutward: boolean): Expr {
  const [key, second] = keys;
  if (!key || second)
    throw scope.analyzer.error(
      'windowing_error',
      'RANGE with offset PRECEDING/FOLLOWING requires exactly one ORDER BY column',
    );
  const type = isInteger(key.type)
    ? T.int8
    : isFloat(key.type)
      ? T.float8
      : isNumeric(key.type)
        ? T.numeric
        : T.interval;
  if (!['N', 'D', 'T'].includes(key.type.category) || !canCoerce(value.type, type))
    throw unsupported(
      `RANGE with an offset of type ${typeName(value.type)} for a column of type ${typeName(key.type)}`,
    );
  const offset = isUnknown(value.type) || type === T.interval ? coerce(scope, value, type) : value;
  const scale = type === T.numeric ? shapeOf(key.type)?.scale : undefined;
  if (scale === undefined || isFloat(offset.type) || (shapeOf(offset.type)?.scale ?? Infinity) <= scale) return offset;
  // DuckDB may round it to the key's decimals. This way the frame keeps its rows.
  return new Expr(roundedSql(isOutward ? 'floor' : 'ceil', offset, scale), decimal(MAX_DIGITS, scale));
}

function frame(scope: Scope, window: WindowDef, keys: readonly Expr[]): Sql {
  const { analyzer, level } = scope;
  const given = frameWords(window);
  if (!given) return SQL.empty;
  if (given.unit === 'GROUPS' && keys.length === 0)
    throw analyzer.error('windowing_error', 'GROUPS mode requires an ORDER BY clause', window.location);
  const offset = (node: Node | undefined, isOutward: boolean): Sql => {
    const uses = level.uses.length;
    const value = expression(required(node), { ...scope, clause: `window ${given.unit}` });
    if (level.uses.length > uses)
      throw analyzer.error(
        'invalid_column_reference',
        `argument of ${given.unit} must not contain variables`,
        locationOf(node),
      );
    if (nodeAs(node, 'A_Const')?.isnull)
      throw analyzer.error('null_value_not_allowed', 'frame offset must not be null');
    if (Number(value.facts.constant) < 0)
      throw analyzer.error('invalid_preceding_or_following_size', 'frame offset must not be negative');
    return (
      given.unit === 'RANGE' ? rangeOffset(scope, value, keys, isOutward) : coerce(scope, value, T.int8, 'assignment')
    ).sql;
  };
  const bound = (words: string, node: Node | undefined, outward: string): Sql =>
    words.startsWith('%') ? SQL`${offset(node, words.endsWith(outward))}${words.slice(1)}` : SQL.of(words);
  const [start, end] = [
    bound(given.start, window.startOffset, 'PRECEDING'),
    bound(given.end, window.endOffset, 'FOLLOWING'),
  ];
  return SQL`${given.unit} BETWEEN ${start} AND ${end}${given.exclusion}`;
}

export function defineWindows(nodes: readonly Node[] | undefined, { analyzer, level }: Scope): void {
  for (const window of nodesOf(nodes, 'WindowDef')) {
    const { name = '', location } = window;
    if (level.windows.has(name))
      throw analyzer.error('windowing_error', `window "${name}" is already defined`, location);
    level.windows.set(name, window);
  }
}

function named(scope: Scope, name: string, location: number | undefined): WindowDef {
  const window = scope.level.windows.get(name);
  if (!window) throw scope.analyzer.error('undefined_object', `window "${name}" does not exist`, location);
  return window;
}

function inherited(scope: Scope, window: WindowDef): WindowDef {
  if (!window.refname) return window;
  const base = scope.analyzer.nested(() => inherited(scope, named(scope, required(window.refname), window.location)));
  const overridden = window.partitionClause ? 'PARTITION BY' : window.orderClause && base.orderClause && 'ORDER BY';
  if (overridden || frameWords(base)) {
    const message = overridden
      ? `cannot override ${overridden} clause of window "${window.refname}"`
      : `cannot copy window "${window.refname}" because it has a frame clause`;
    throw scope.analyzer.error('windowing_error', message, window.location);
  }
  return { ...window, partitionClause: base.partitionClause, orderClause: window.orderClause ?? base.orderClause };
}

const PADDINGS = new WeakMap<Scope['level'], PartitionPadding>();

function partitionClause({ level }: Scope, keys: readonly Expr[]): Sql {
  const padding = PADDINGS.get(level) ?? new PartitionPadding();
  PADDINGS.set(level, padding);
  return SQL`PARTITION BY ${SQL.join(keys)}${padding.after(keys.map(({ sql }) => sql.text))}`;
}

/** DuckDB adds a RANGE frame's offset to the key, so a quotient must be a DECIMAL there. */
function rangeKey(window: WindowDef, key: Expr): Expr {
  const hasOffset = frameWords(window)?.unit === 'RANGE' && (window.startOffset ?? window.endOffset);
  return hasOffset && isVarying(key.type) ? fitNumeric(key, ROOMY) : key;
}

export function overClause(over: WindowDef, outer: Scope): Sql {
  const scope = { ...outer, clause: 'window definitions' };
  const window = inherited(scope, over.name ? named(scope, over.name, over.location) : over);
  const value = (node: Node | undefined): Expr => resolved(scope, expression(required(node), scope));
  const partition = (window.partitionClause ?? []).map(value).map(equalityKey);
  const order = nodesOf(window.orderClause, 'SortBy').map((sort) => ({
    sort,
    key: rangeKey(window, value(sort.node)),
  }));
  scope.level.windowKeys.push(...[...partition, ...order.map(({ key }) => key)].map(({ sql }) => sql));
  const parts = [
    partition.length > 0 ? partitionClause(scope, partition) : SQL.empty,
    order.length > 0 ? SQL`ORDER BY ${SQL.join(order.map(({ sort, key }) => sortKey(scope, sort, key)))}` : SQL.empty,
    frame(
      scope,
      window,
      order.map(({ key }) => key),
    ),
  ];
  return SQL` OVER (${SQL.join(
    parts.filter(({ isEmpty }) => !isEmpty),
    ' ',
  )})`;
}
