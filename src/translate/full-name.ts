import type { SchemaMember } from '../schema/model.js';
import { visibleName } from '../schema/names.js';
import { quoteIfNeeded } from './parse/parser.js';
import type { SessionView } from './plan.js';

/** An object's name in PostgreSQL's dialect, which means the same on any search path. */
export function fullName(
  { schema }: SessionView,
  { namespace, name }: Pick<SchemaMember, 'namespace' | 'name'>,
): string {
  return `${quoteIfNeeded(visibleName(namespace, schema.defaultCatalog))}.${quoteIfNeeded(name)}`;
}
