import type { AlterEnumStmt, CreateEnumStmt } from '@pgsql/types';
import { PgError } from '../pg/error.js';
import { quoteText } from '../pg/quote.js';
import type { Namespace, Relation, UserType } from '../schema/model.js';
import { placed } from '../schema/names.js';
import { isRelation } from '../schema/snapshot.js';
import { SQL, type Sql } from '../sql/fragment.js';
import { Expr, mapList } from '../translate/expr.js';
import { namesOf, qualifiedName, required } from '../translate/parse/nodes.js';
import { arrayOf } from '../types/builtin.js';
import { formatType } from '../types/modifiers.js';
import type { SqlType } from '../types/sql-type.js';
import { type Definition, refuseInLake } from './definition.js';
import { findObject } from './objects.js';
import { createView } from './physical.js';
import { reshape } from './reshape.js';
import { retranslated, retranslatedView, withExpressions } from './stored.js';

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
  refuseInLake(namespace, 'enums');
  claimTypeName(ddl, namespace, name);
  const oid = ddl.newOid(namespace);
  const type = withLabels(
    { name, oid, arrayOid: oid + 1, category: 'E', typmod: -1, schema: namespace.name },
    namesOf(vals),
  );
  ddl.put({ kind: 'type', oid, ...placed(namespace, name), type });
}

/** An enum's labels are part of each column and each stored expression that has it, so those change with it. */
export function retypeEnum(ddl: Definition, after: UserType, renamed?: readonly [from: string, to: string]): void {
  const old = required(ddl.schema.types.find(({ oid }) => oid === after.oid)).type;
  const { type } = ddl.put(after);
  const isOurs = (candidate: SqlType): boolean => (candidate.element ?? candidate).oid === after.oid;
  const [from = '', to = ''] = renamed?.map(quoteText) ?? [];
  // Two enums with the same labels look alike in SQL, which must then be translated again from its source.
  const hasTwin = ddl.schema.types.some((other) => other.oid !== after.oid && other.type.storage === old.storage);
  const inText = (text: string): string =>
    text
      .replaceAll(`CAST(${from} AS ${old.storage}`, () => `CAST(${to} AS ${old.storage}`)
      .replaceAll(old.storage, () => type.storage)
      .replaceAll(`${from}::${old.schema}.${formatType(old)}`, () => `${to}::${type.schema}.${formatType(type)}`);
  const relabelled = (value: Expr): Sql =>
    value.type.element
      ? mapList(value, old, relabelled)
      : SQL`CASE WHEN ${value} = ${from} THEN ${to} ELSE CAST(${value} AS VARCHAR) END`;
  const retyped = <Holder extends { type: SqlType }>(holder: Holder): Holder =>
    isOurs(holder.type)
      ? { ...holder, type: holder.type.element ? arrayOf(type, holder.type.dimensions) : type }
      : holder;
  for (const user of ddl.schema.functions.filter(
    ({ parameters, returns }) => isOurs(returns) || parameters.some((one) => isOurs(one.type)),
  ))
    ddl.put({ ...user, parameters: user.parameters.map(retyped), returns: retyped({ type: user.returns }).type });
  const hasOurs = (relation?: Relation): boolean => relation?.columns.some((column) => isOurs(column.type)) ?? false;
  const users = ddl.schema.relations.filter(
    (user) =>
      hasOurs(user) || user.dependsOn.some((oid) => oid === after.oid || hasOurs(ddl.schema.relationWithOid(oid))),
  );
  for (const before of users.toSorted((a, b) => Number(a.kind === 'view') - Number(b.kind === 'view'))) {
    const rewritten: Relation = JSON.parse(JSON.stringify(before), (key, value) =>
      key === 'sql' || key === 'source' ? inText(value) : value,
    );
    const columns = rewritten.columns.map(retyped);
    const values = before.columns
      .filter((column) => renamed && isOurs(column.type))
      .map(
        (column) =>
          [column.number, relabelled(new Expr(SQL.column(undefined, column.name), column.type)).text] as const,
      );
    const patched = { ...rewritten, columns };
    const renewed = hasTwin
      ? withExpressions(patched, (stored, column) => retranslated(ddl, patched, stored, column))
      : patched;
    const definition = hasTwin && patched.definition ? retranslatedView(ddl, patched) : patched.definition;
    const relation = reshape(ddl, before, { ...renewed, definition }, new Map(values));
    if (relation.kind === 'view') createView(ddl, relation);
  }
}

export function alterEnum(
  { typeName, oldVal, newVal = '', newValNeighbor, newValIsAfter, skipIfNewValExists }: AlterEnumStmt,
  ddl: Definition,
): void {
  const found = findObject(ddl, 'OBJECT_TYPE', { List: { items: typeName } });
  const labels = found?.kind === 'type' && found.type.labels;
  if (!labels) throw new PgError('wrong_object_type', `${found?.name} is not an enum`);
  if (labels.includes(newVal)) {
    ddl.skipOrFail(skipIfNewValExists, new PgError('duplicate_object', `enum label "${newVal}" already exists`));
    return;
  }
  const anchor = oldVal ?? newValNeighbor;
  const at = anchor === undefined ? labels.length : labels.indexOf(anchor);
  if (at < 0) throw new PgError('invalid_parameter_value', `"${anchor}" is not an existing enum label`);
  const changed =
    oldVal === undefined ? labels.toSpliced(at + Number(newValIsAfter ?? false), 0, newVal) : labels.with(at, newVal);
  retypeEnum(
    ddl,
    { ...found, type: withLabels(found.type, changed) },
    oldVal === undefined ? undefined : [oldVal, newVal],
  );
}
