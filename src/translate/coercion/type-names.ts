import type { TypeName } from '@pgsql/types';
import { PgError, unsupported } from '../../pg/error.js';
import { quoteName } from '../../pg/quote.js';
import type { QualifiedName } from '../../schema/model.js';
import { rowTypeOf } from '../../schema/row-type.js';
import { SQL } from '../../sql/fragment.js';
import { arrayOf, builtinNamed, T, traitsOf } from '../../types/builtin.js';
import { withModifiers } from '../../types/modifiers.js';
import type { SqlType } from '../../types/sql-type.js';
import { objectOf } from '../../types/user-types.js';
import { type Analyzer, NativeSyntax } from '../analyzer.js';
import { constantText, displayName, namesOf, qualifiedName } from '../parse/nodes.js';
import type { SessionView } from '../plan.js';

const LACKING = /^(tsquery|regconfig|lquery|ltxtquery|trigger)$/;

const STANDARD_DOMAINS: Readonly<Record<string, SqlType>> = {
  sql_identifier: T.name,
  character_data: T.varchar,
  yes_or_no: T.varchar,
  cardinal_number: T.int4,
  time_stamp: T.timestamptz,
};

/** A type of PostgreSQL's or the user's. */
export function findType({ schema, searchPath }: SessionView, name: QualifiedName): SqlType | undefined {
  if (name.schema === 'information_schema') return STANDARD_DOMAINS[name.name];
  const builtin = (name.schema ?? 'pg_catalog') === 'pg_catalog' ? builtinNamed(name.name) : undefined;
  return builtin && !traitsOf(builtin).isExtension ? builtin : schema.findType(name, searchPath)?.type;
}

function duckdbType(analyzer: Analyzer, name: QualifiedName, location: number | undefined): SqlType {
  if (LACKING.test(name.name))
    throw unsupported(`the type ${name.name}`, 'Store such values as text.').with({
      position: analyzer.positionOf(location),
    });
  const answer =
    name.schema === undefined ? analyzer.ask(SQL`SELECT CAST(NULL AS ${quoteName(name.name)})`) : undefined;
  const type = answer instanceof PgError ? undefined : answer?.[0]?.type;
  if (!type) throw analyzer.error('undefined_object', `type "${displayName(name)}" does not exist`, location);
  return type;
}

export function modifiersOf({ typmods = [] }: TypeName): number[] {
  return typmods.map((node) => Number(constantText(node)));
}

function rowType({ schema, searchPath }: SessionView, name: QualifiedName): SqlType | undefined {
  const relation = schema.findRelation(name, searchPath);
  return relation && rowTypeOf(relation);
}

export function resolveType(analyzer: Analyzer, node: TypeName): SqlType {
  const name = qualifiedName(namesOf(node.names));
  const modifiers = modifiersOf(node);
  // As in MAP(text, int) or ENUM('a', 'b').
  if (modifiers.some(Number.isNaN)) throw new NativeSyntax();
  if (node.pct_type) throw unsupported('%TYPE');
  const { session } = analyzer;
  const named = findType(session, name) ?? rowType(session, name) ?? duckdbType(analyzer, name, node.location);
  if (named.domain && modifiers.length > 0)
    throw analyzer.error('syntax_error', `type modifier is not allowed for type "${name.name}"`, node.location);
  if (named.domain && named.element && node.arrayBounds) throw unsupported('an array of a domain over an array');
  const scalar = withModifiers(named, modifiers);
  const object = objectOf(scalar);
  if (object) analyzer.used.add(object);
  return node.arrayBounds ? arrayOf(scalar.element ?? scalar, node.arrayBounds.length) : scalar;
}
