import type { AlterEnumStmt, CreateEnumStmt } from '@pgsql/types';
import { PgError } from '../pg/error.js';
import { quoteText } from '../pg/quote.js';
import { withLabelRenamed } from '../schema/definition-tree.js';
import type { Namespace } from '../schema/model.js';
import { placed } from '../schema/names.js';
import { isRelation } from '../schema/snapshot.js';
import { SQL } from '../sql/fragment.js';
import { namesOf, qualifiedName } from '../translate/parse/nodes.js';
import type { SqlType } from '../types/sql-type.js';
import type { Definition } from './definition.js';
import { findObject } from './objects.js';
import { retype } from './retype.js';

function withLabels(type: Omit<SqlType, 'storage'>, labels: readonly string[]): SqlType {
  if (new Set(labels).size < labels.length) throw new PgError('duplicate_object', 'an enum label is given twice');
  // DuckDB wants at least one label.
  return { ...type, labels, storage: `ENUM(${labels.map(quoteText).join(', ') || "''"})` };
}

/** Every relation has a row type of its own name. */
export function claimTypeName(ddl: Definition, namespace: Namespace, name: string): void {
  if (
    ddl.schema
      .holdersOf(namespace, name)
      .some((holder) => holder.kind === 'type' || (isRelation(holder) && holder.name === name))
  )
    throw new PgError('duplicate_object', `type "${name}" already exists`);
}

export function defineEnum({ typeName, vals }: CreateEnumStmt, ddl: Definition): void {
  const qualified = qualifiedName(namesOf(typeName));
  const { name } = qualified;
  const namespace = ddl.namespaceFor(qualified);
  claimTypeName(ddl, namespace, name);
  const oid = ddl.newOid(namespace);
  const type = withLabels(
    { name, oid, arrayOid: oid + 1, category: 'E', typmod: -1, schema: namespace.name },
    namesOf(vals),
  );
  ddl.put({ kind: 'type', oid, ...placed(namespace, name), type });
}

export function alterEnum(
  { typeName, oldVal, newVal = '', newValNeighbor, newValIsAfter, skipIfNewValExists }: AlterEnumStmt,
  ddl: Definition,
): void {
  const found = findObject(ddl, 'OBJECT_TYPE', { List: { items: typeName } });
  const labels = found?.kind === 'type' && !found.type.domain && found.type.labels;
  if (!labels) throw new PgError('wrong_object_type', `${found?.name} is not an enum`);
  if (labels.includes(newVal) && (oldVal === undefined || labels.includes(oldVal))) {
    ddl.skipOrFail(skipIfNewValExists, new PgError('duplicate_object', `enum label "${newVal}" already exists`));
    return;
  }
  const anchor = oldVal ?? newValNeighbor;
  const at = anchor === undefined ? labels.length : labels.indexOf(anchor);
  if (at < 0) throw new PgError('invalid_parameter_value', `"${anchor}" is not an existing enum label`);
  const changed =
    oldVal === undefined ? labels.toSpliced(at + Number(newValIsAfter ?? false), 0, newVal) : labels.with(at, newVal);
  const after = { ...found, type: withLabels(found.type, changed) };
  if (oldVal === undefined) retype(ddl, after);
  else
    retype(ddl, after, {
      edit: (tree) => withLabelRenamed(tree, { oid: found.oid, from: oldVal, to: newVal }),
      convert: (label) =>
        SQL`CASE WHEN ${label} = ${quoteText(oldVal)} THEN ${quoteText(newVal)} ELSE CAST(${label} AS VARCHAR) END`,
    });
}
