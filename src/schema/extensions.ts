/** The extensions of PostgreSQL's that CREATE EXTENSION accepts. What they bring is built in, or only recorded. */

import type { Namespace, Schema } from './model.js';

export interface Extension {
  readonly name: string;
  readonly version: string;
  /** The names of the functions and operator classes that PostgreSQL puts in the extension's schema. */
  readonly members?: RegExp;
}

export const EXTENSIONS: readonly Extension[] = [
  { name: 'citext', version: '1.6', members: /^citext_(pattern_)?ops$/ },
  { name: 'hstore', version: '1.8', members: /^(btree|hash|gist|gin)_hstore_ops$/ },
  { name: 'ltree', version: '1.2', members: /^(nlevel|gist__?ltree_ops)$/ },
  { name: 'uuid-ossp', version: '1.1', members: /^uuid_(generate_v|ns_|nil$)/ },
  { name: 'pgcrypto', version: '1.3', members: /^(digest|hmac|crypt|gen_salt|gen_random_bytes)$/ },
  { name: 'pg_trgm', version: '1.6', members: /^gi(n|st)_trgm_ops$/ },
  { name: 'btree_gin', version: '1.3' },
  { name: 'btree_gist', version: '1.7', members: /^gist_\w+_ops$/ },
  { name: 'pg_stat_statements', version: '1.10', members: /^pg_stat_statements_reset$/ },
];

/** The functions of text that `citext` has its own versions of. */
export const CITEXT_FUNCTIONS =
  /^(min|max|strpos|replace|split_part|translate|regexp_(match|matches|replace|split_to_\w+))$/;

export const extensionWith = (member: string): Extension | undefined =>
  EXTENSIONS.find(({ members }) => members?.test(member));

/** Gives nothing for an extension that has not been created. */
export const namespaceOfExtension = ({ namespaces }: Schema, name: string | undefined): Namespace | undefined =>
  namespaces.find(({ extensions }) => name !== undefined && extensions?.includes(name));

/** Whether `schemaName.member` names something that an extension brought there. */
export function isExtensionMember(schema: Schema, schemaName: string, member: string): boolean {
  const extension = CITEXT_FUNCTIONS.test(member) ? 'citext' : extensionWith(member)?.name;
  return extension !== undefined && namespaceOfExtension(schema, extension)?.name === schemaName;
}

/** The schema that must be named to reach an extension's members from the search path. */
export function qualifierOf(
  schema: Schema,
  searchPath: readonly string[],
  extension: string | undefined,
): string | undefined {
  const namespace = namespaceOfExtension(schema, extension);
  return namespace && !searchPath.includes(namespace.name) ? namespace.name : undefined;
}
