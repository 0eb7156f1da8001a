/** What a name may mean to DuckDB, which ignores the case of ASCII letters. */

import path from 'node:path';
import { HIDDEN_SCHEMA } from '../../../engine/api.js';
import { denied } from '../../../schema/authority.js';
import type { Namespace, Relation, Schema } from '../../../schema/model.js';
import { isTemporary, MARK } from '../../../schema/names.js';
import type { Check } from '../check.js';

export const folded = (name: string): string => name.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
export const lastPart = (name: string): string => folded(name.slice(name.lastIndexOf('.') + 1));

export function engineSchemaOf(namespace: Namespace): string {
  const isMain = isTemporary(namespace) || (namespace.name === 'public' && !namespace.isNamedPublic);
  return isMain ? 'main' : namespace.name;
}

interface Names {
  readonly byLastPart: ReadonlyMap<string, readonly Relation[]>;
  readonly temporary: readonly string[];
}

const indexes = new WeakMap<Schema, Names>();

function namesOf(schema: Schema): Names {
  const known = indexes.get(schema);
  if (known) return known;
  const byLastPart = new Map<string, Relation[]>();
  for (const relation of schema.relations) {
    const key = lastPart(relation.name);
    byLastPart.set(key, [...(byLastPart.get(key) ?? []), relation]);
  }
  const names = { byLastPart, temporary: schema.relations.filter(isTemporary).map(({ name }) => name) };
  indexes.set(schema, names);
  return names;
}

export const temporaryNames = (schema: Schema): readonly string[] => namesOf(schema).temporary;

/** Every relation that a name could stand for. Within a view or macro, DuckDB also searches its `home` schema. */
export function relationsNamed(schema: Schema, dotted: string, home?: string): readonly Relation[] {
  const candidates = namesOf(schema).byLastPart.get(lastPart(dotted)) ?? [];
  if (candidates.length === 0) return candidates;
  const wanted = folded(dotted);
  const found = candidates.filter((relation) => {
    const { name, namespace } = relation;
    const [catalog, place] = [namespace.catalog, engineSchemaOf(namespace)];
    const isSearched = place === 'main' || folded(place) === folded(home ?? '');
    const isInPath = isSearched && (home !== undefined || catalog === schema.defaultCatalog || isTemporary(relation));
    const spellings = [
      `${catalog}.${place}.${name}`,
      `${place}.${name}`,
      isSearched && `${catalog}.${name}`,
      isInPath && name,
    ];
    return spellings.some((spelling) => spelling && folded(spelling) === wanted);
  });
  const temporary = home === undefined && !wanted.includes('.') ? found.filter(isTemporary) : [];
  return temporary.length > 0 ? temporary : found;
}

/** The server's own functions and tables start so. Its scratch tables hold rows that a role wrote, and may not read. */
const SERVER_NAME = new RegExp(String.raw`(?:^|\.)(?:duckgres_|${HIDDEN_SCHEMA}(?:\.|$))`, 'i');

export function refuseServerName(check: Check, name: string): void {
  if ((SERVER_NAME.test(name) || MARK.test(name)) && !check.isSuperuser)
    throw denied(`permission denied: "${name}" is a name of the server's own`);
}

/** For a string that may be a path. The temporary folder has what queries have spilled, those of views included. */
export function refuseServerText(check: Check, text: string): void {
  if (!/[/\\]/.test(text) || check.isSuperuser) return;
  const folder = path.resolve(check.analyzer.session.connection.tempDirectory);
  const file = path.resolve(text.replaceAll('\\', '/').replace(/^file:(?:\/\/(?:localhost)?)?/i, ''));
  if (`${file}/`.startsWith(`${folder}/`)) throw denied("permission denied for the server's temporary files");
}
