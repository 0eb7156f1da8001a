import type { IndexElem, IndexStmt } from '@pgsql/types';
import { PgError } from '../pg/error.js';
import { namespaceOfExtension } from '../schema/extensions.js';
import type { Index, IndexKey } from '../schema/model.js';
import { isPortable } from '../store/defaults.js';
import { isIndexable, keyTemplate } from '../store/keys.js';
import { predicate, typedExpression } from '../translate/expressions/expression.js';
import { namesOf, nodeAs, nodesOf, required } from '../translate/parse/nodes.js';
import { columnName } from '../translate/query/targets.js';
import type { Scope } from '../translate/scope.js';
import type { SqlType } from '../types/sql-type.js';
import { canEnforce } from './constraints.js';
import { checkCollatable } from './contradictions.js';
import { chooseName, columnNamed, type Definition } from './definition.js';
import { checkDefaultClass } from './key-types.js';
import { reshape } from './reshape.js';
import { rowScope, storedExpression } from './source.js';
import { storageOptions } from './storage-options.js';
import { validateIndex } from './validate.js';

export const INDEX_METHODS = ['btree', 'hash', 'gist', 'gin', 'spgist', 'brin'];

function keyOf(
  { name, expr, ordering, nulls_ordering, opclass, collation }: IndexElem,
  scope: Scope,
): { key: IndexKey; type: SqlType; label: string } {
  const node = expr ?? { ColumnRef: { fields: [{ String: { sval: name } }] } };
  const value = typedExpression(node, scope);
  if (value.facts.volatile)
    throw new PgError('invalid_object_definition', 'functions in index expression must be marked IMMUTABLE');
  if (collation) checkCollatable(value.type);
  const descending = ordering === 'SORTBY_DESC';
  const nullsFirst = nulls_ordering === 'SORTBY_NULLS_FIRST' || (descending && nulls_ordering !== 'SORTBY_NULLS_LAST');
  const column = namesOf(nodeAs(node, 'ColumnRef')?.fields).at(-1);
  return {
    key: {
      column,
      operatorClass: namesOf(opclass).at(-1),
      equalityKey: column === undefined ? keyTemplate(value.type) : undefined,
      descending,
      nullsFirst,
      expression: storedExpression(node, scope, value),
    },
    type: value.type,
    label: columnName(node).replace('?column?', 'expr'),
  };
}

/** Only a unique index is built: DuckDB's scans have little use for others, and writes would pay for them. */
export function defineIndex(node: IndexStmt, ddl: Definition): void {
  const table = required(ddl.relation(node.relation));
  const { accessMethod: method = 'btree', unique = false } = node;
  if (table.kind === 'view') throw new PgError('wrong_object_type', `cannot create index on relation "${table.name}"`);
  if (!INDEX_METHODS.includes(method))
    throw new PgError('undefined_object', `access method "${method}" does not exist`);
  if (unique && method !== 'btree')
    throw new PgError('feature_not_supported', `access method "${method}" does not support unique indexes`);
  if (node.idxname && !ddl.claimName(table.namespace, node.idxname, node.if_not_exists)) return;
  const scope = rowScope(ddl.analyzer, 'index expressions', table);
  const parts = nodesOf(node.indexParams, 'IndexElem').map((element) => keyOf(element, scope));
  for (const { key, type } of parts)
    if (!key.operatorClass)
      checkDefaultClass(type, method, (name) => namespaceOfExtension(ddl.schema, name) !== undefined);
  const keys = parts.map(({ key }) => key);
  const included = nodesOf(node.indexIncludingParams, 'IndexElem').map(({ name }) => columnNamed(table, name).name);
  const partial =
    node.whereClause &&
    storedExpression(node.whereClause, scope, predicate(node.whereClause, scope, 'index predicates'));
  const name =
    node.idxname ??
    chooseName(table.name, [...parts.map(({ label }) => label), ...included], 'idx', (candidate) =>
      ddl.isTaken(table.namespace, candidate),
    );
  const isPossible =
    parts.every((part) => part.key.column !== undefined || isIndexable(part)) &&
    [...keys.map(({ expression }) => expression), partial].every((part) => isPortable(part?.sql ?? ''));
  const unenforced = unique && !canEnforce(ddl, table, `index "${name}"`, isPossible);
  const index: Index = {
    oid: ddl.newOid(table.namespace),
    name,
    method,
    unique,
    unenforced,
    keys,
    included,
    nullsNotDistinct: node.nulls_not_distinct,
    predicate: partial,
    options: storageOptions(node.options),
  };
  validateIndex(ddl, table, index);
  reshape(ddl, table, { ...table, indexes: [...table.indexes, index] });
}
