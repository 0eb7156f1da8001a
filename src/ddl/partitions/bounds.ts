/** A partition's bounds: read from its definition, and turned into conditions. */

import type { Node, PartitionBoundSpec } from '@pgsql/types';
import { remainderSql } from '../../functions/partition-hash.js';
import { PgError, unsupported } from '../../pg/error.js';
import type { PartitionBound, RangeDatum, Relation } from '../../schema/model.js';
import { keyTypesOf } from '../../schema/partitions.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { canCoerce } from '../../translate/coercion/casts.js';
import { coerce, typeName } from '../../translate/coercion/coerce.js';
import { constant, Expr } from '../../translate/expr.js';
import { compare } from '../../translate/expressions/comparison.js';
import { expression } from '../../translate/expressions/expression.js';
import { inList } from '../../translate/expressions/quantified.js';
import { findAll, namesOf, nodeAs, required } from '../../translate/parse/nodes.js';
import type { Scope } from '../../translate/scope.js';
import { formatText, parseText } from '../../types/codec.js';
import { DEFAULT_FORMAT } from '../../types/default-format.js';
import type { SqlType } from '../../types/sql-type.js';
import type { Definition } from '../definition.js';
import { rowScope } from '../source.js';

const invalid = (message: string): PgError => new PgError('invalid_table_definition', message);

function boundValue(ddl: Definition, node: Node, type: SqlType): string | null {
  if (findAll(node, 'ColumnRef').length > 0)
    throw new PgError('feature_not_supported', 'cannot use column reference in partition bound expression');
  if (findAll(node, 'SubLink').length > 0)
    throw new PgError('feature_not_supported', 'cannot use subquery in partition bound');
  const scope = rowScope(ddl.analyzer, 'partition bound');
  const given = expression(node, scope);
  if (!canCoerce(given.type, type, 'assignment'))
    throw new PgError('datatype_mismatch', `specified value cannot be cast to type ${typeName(type)}`);
  const value = coerce(scope, given, type, 'assignment');
  if (value.facts.constant === undefined)
    throw unsupported('a computed partition bound', 'Write it as a quoted constant.');
  return value.facts.constant === null ? null : formatText(value.type, value.facts.constant, DEFAULT_FORMAT);
}

function rangeDatums(ddl: Definition, nodes: readonly Node[] | undefined, types: readonly SqlType[]): RangeDatum[] {
  if (nodes?.length !== types.length)
    throw invalid('FROM and TO must specify exactly one value per partitioning column');
  const datums = nodes.map((node, index): RangeDatum => {
    const word = namesOf(nodeAs(node, 'ColumnRef')?.fields).join('.');
    if (word === 'minvalue' || word === 'maxvalue') return word;
    const value = boundValue(ddl, node, required(types[index]));
    if (value === null) throw new PgError('invalid_object_definition', 'cannot specify NULL in range bound');
    return { value };
  });
  const endless = datums.find((datum) => typeof datum === 'string');
  if (endless && datums.slice(datums.indexOf(endless)).some((datum) => datum !== endless))
    throw new PgError(
      'datatype_mismatch',
      `every bound following ${endless.toUpperCase()} must also be ${endless.toUpperCase()}`,
    );
  return datums;
}

export function readBound(ddl: Definition, parent: Relation, spec: PartitionBoundSpec): PartitionBound {
  const [{ strategy }, types] = [required(parent.partitioning), keyTypesOf(parent)];
  if (spec.is_default && strategy === 'hash')
    throw invalid('a hash-partitioned table may not have a default partition');
  if (spec.is_default) return { kind: 'default' };
  if (spec.strategy !== strategy.charAt(0)) throw invalid(`invalid bound specification for a ${strategy} partition`);
  if (strategy === 'range')
    return {
      kind: strategy,
      from: rangeDatums(ddl, spec.lowerdatums, types),
      to: rangeDatums(ddl, spec.upperdatums, types),
    };
  if (strategy === 'list')
    return {
      kind: strategy,
      values: [...new Set(spec.listdatums?.map((node) => boundValue(ddl, node, required(types[0]))))],
    };
  const { modulus = 0, remainder = 0 } = spec;
  if (modulus <= 0) throw invalid('modulus for hash partition must be an integer value greater than zero');
  if (remainder >= modulus) throw invalid('remainder for hash partition must be less than modulus');
  return { kind: strategy, modulus, remainder };
}

type Place = readonly (Expr | 'minvalue' | 'maxvalue')[];

export const anyOf = (tests: readonly Sql[]): Sql => SQL`(${tests.length > 0 ? SQL.join(tests, ' OR ') : 'false'})`;

/** Ranges that follow each other as one, so that a row is tested against few. */
function joined(bounds: readonly PartitionBound[]): PartitionBound[] {
  const ranges = bounds.filter((bound) => bound.kind === 'range');
  const byStart = new Map(ranges.map((range) => [JSON.stringify(range.from), range]));
  const ends = new Set(ranges.map(({ to }) => JSON.stringify(to)));
  return bounds.flatMap((bound) => {
    if (bound.kind !== 'range') return bound;
    if (ends.has(JSON.stringify(bound.from))) return [];
    let { to } = bound;
    for (let next = byStart.get(JSON.stringify(to)); next; next = byStart.get(JSON.stringify(to))) to = next.to;
    return { ...bound, to };
  });
}

/** Conditions over the keys of one partitioned table. None is ever NULL. */
export class BoundTests {
  readonly #scope: Scope;
  readonly #keys: readonly Expr[];

  constructor(ddl: Definition, parent: Relation) {
    const types = keyTypesOf(parent);
    this.#scope = rowScope(ddl.analyzer, 'index predicates');
    this.#keys = required(parent.partitioning).keys.map(
      ({ expression: { sql } }, index) => new Expr(SQL.of(sql), required(types[index]), { simple: true }),
    );
  }

  /** Whether a row lies within `bound`, among `all` the bounds of the table's partitions. */
  holds(bound: PartitionBound, all: readonly PartitionBound[]): Sql {
    if (bound.kind === 'default') return SQL`(NOT ${this.holdsAny(all.filter(({ kind }) => kind !== 'default'))})`;
    if (bound.kind === 'hash') return SQL`(${remainderSql(this.#keys, bound.modulus)} = ${bound.remainder})`;
    const present = SQL.join(
      this.#keys.map((key) => SQL`${key} IS NOT NULL`),
      ' AND ',
    );
    if (bound.kind === 'range') {
      const [from, to] = [this.#place(bound.from), this.#place(bound.to)];
      return SQL`(${present} AND ${this.#precedes(from, this.#keys, '<=')} AND ${this.#precedes(this.#keys, to)})`;
    }
    const [key, values] = [required(this.#keys[0]), this.#listed(bound.values)];
    return anyOf([
      ...(values.length > 0 ? [SQL`${present} AND ${inList(this.#scope, key, values)}`] : []),
      ...(bound.values.includes(null) ? [SQL`${key} IS NULL`] : []),
    ]);
  }

  holdsAny(bounds: readonly PartitionBound[]): Sql {
    return anyOf(joined(bounds).map((bound) => this.holds(bound, bounds)));
  }

  /** Gives nothing for a bound that cannot be empty. */
  isEmpty(bound: PartitionBound): Sql | undefined {
    return bound.kind === 'range'
      ? SQL`NOT ${this.#precedes(this.#place(bound.from), this.#place(bound.to))}`
      : undefined;
  }

  overlap(a: PartitionBound, b: PartitionBound): Sql {
    if (a.kind === 'range' && b.kind === 'range')
      return SQL`(${this.#precedes(this.#place(a.from), this.#place(b.to))} AND ${this.#precedes(this.#place(b.from), this.#place(a.to))})`;
    if (a.kind === 'hash' && b.kind === 'hash')
      return SQL.of((a.remainder - b.remainder) % Math.min(a.modulus, b.modulus) === 0);
    if (a.kind !== 'list' || b.kind !== 'list') return SQL.of(a.kind === b.kind);
    if (a.values.includes(null) && b.values.includes(null)) return SQL`true`;
    const others = this.#listed(b.values);
    return anyOf(
      others.length > 0 ? this.#listed(a.values).map((value) => inList(this.#scope, value, others).sql) : [],
    );
  }

  #constant(text: string, index: number): Expr {
    const { type } = required(this.#keys[index]);
    return constant(type, parseText(type, text, DEFAULT_FORMAT));
  }

  #listed(values: readonly (string | null)[]): Expr[] {
    return values.flatMap((value) => (value === null ? [] : this.#constant(value, 0)));
  }

  #place(datums: readonly RangeDatum[]): Place {
    return datums.map((datum, index) => (typeof datum === 'string' ? datum : this.#constant(datum.value, index)));
  }

  /** Compares key by key. `last` is the comparison for the last one. */
  #precedes([a, ...restOfA]: Place, [b, ...restOfB]: Place, last = '<'): Sql {
    if (typeof a !== 'object' || typeof b !== 'object')
      return SQL.of(a !== b && (a === 'minvalue' || b === 'maxvalue'));
    if (restOfA.length === 0) return compare(this.#scope, last, a, b).sql;
    const [less, equal] = ['<', '='].map((symbol) => compare(this.#scope, symbol, a, b));
    return SQL`(${less} OR ${equal} AND ${this.#precedes(restOfA, restOfB, last)})`;
  }
}
