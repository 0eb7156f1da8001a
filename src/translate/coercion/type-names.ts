import type { TypeName } from '@pgsql/types';
import { PgError, unsupported } from '../../pg/error.js';
import { quoteName } from '../../pg/quote.js';
import type { QualifiedName } from '../../schema/model.js';
import { SQL } from '../../sql/fragment.js';
import { arrayOf, builtinNamed, T, traitsOf } from '../../types/builtin.js';
import { withModifiers } from '../../types/modifiers.js';
import type { SqlType } from '../../types/sql-type.js';
import { recordOf } from '../../types/storage.js';
import { objectOf } from '../../types/user-types.js';
import { type Analyzer, NativeSyntax } from '../analyzer.js';
import { constantText, displayName, namesOf, qualifiedName } from '../parse/nodes.js';
import type { SessionView } from '../plan.js';

const LACKING = /^(tsquery|trigger)$/;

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

/** The type of a table's rows, which only a cast can name. */
export function rowTypeNamed(analyzer: Analyzer, { names, arrayBounds }: TypeName): SqlType | undefined {
  const { session } = analyzer;
  const name = qualifiedName(namesOf(names));
  const relation = findType(session, name) ? undefined : session.schema.findRelation(name, session.searchPath);
  if (!relation) return undefined;
  analyzer.used.add(relation.oid);
  const row = recordOf(relation.columns.map(({ name: column, type }) => ({ name: column, type })));
  return arrayBounds ? arrayOf(row) : row;
}

export function resolveType(analyzer: Analyzer, node: TypeName): SqlType {
  const name = qualifiedName(namesOf(node.names));
  const modifiers = modifiersOf(node);
  // As in MAP(text, int) or ENUM('a', 'b').
  if (modifiers.some(Number.isNaN)) throw new NativeSyntax();
  if (node.pct_type) throw unsupported('%TYPE');
  const scalar = withModifiers(
    findType(analyzer.session, name) ?? duckdbType(analyzer, name, node.location),
    modifiers,
  );
  const object = objectOf(scalar);
  if (object) analyzer.used.add(object);
  return node.arrayBounds ? arrayOf(scalar.element ?? scalar, node.arrayBounds.length) : scalar;
}
