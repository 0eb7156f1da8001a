/** A type's definition is copied into each column, function and other type that has it, so those change with it. */

import { raiseSql } from '../engine/raise.js';
import { PgError } from '../pg/error.js';
import { quoteName, quoteText } from '../pg/quote.js';
import { type DefinitionTree, objectsIn } from '../schema/definition-tree.js';
import type { Relation, StoredExpression, UserType } from '../schema/model.js';
import { rowTypeOf } from '../schema/row-type.js';
import { isRelation } from '../schema/snapshot.js';
import { SQL, type Sql } from '../sql/fragment.js';
import { fieldOf } from '../translate/coercion/text-io.js';
import { Expr, mapList } from '../translate/expr.js';
import { required } from '../translate/parse/nodes.js';
import { T } from '../types/builtin.js';
import { memberType } from '../types/literal.js';
import type { SqlType } from '../types/sql-type.js';
import { isMadeOf, objectOf, withVersion } from '../types/user-types.js';
import type { Definition } from './definition.js';
import { domainTrees, withDomainRenewed } from './domain-expressions.js';
import { AffectedViews, isSame } from './renew-views.js';
import { reshape } from './reshape.js';
import { callsUserFunction } from './resolved/resolve.js';
import type { Held } from './resolved/trees.js';
import { withTree } from './source.js';
import { expressionTrees, isIndexed, retranslated, tablesWith, withExpressions } from './stored.js';

export interface TypeChange {
  edit?(tree: DefinitionTree): DefinitionTree;
  /** SQL for the new form of a stored value. Without it, a cast gives that. */
  convert?(value: Expr): Sql;
}

/** The body of a function is text, and keeps a label or a type's name that has gone. What calls it fails when it runs. */
function failing(error: PgError, { storage }: SqlType): Sql {
  return SQL`CAST(${raiseSql(error.condition, quoteText(error.message))} AS ${storage})`;
}

function renewedExpression(ddl: Definition, table: Relation, held: Held, tree: DefinitionTree): StoredExpression {
  try {
    return retranslated(ddl, table, held, tree);
  } catch (error) {
    if (!(error instanceof PgError) || isIndexed(table, held.stored) || !callsUserFunction(ddl.schema, tree))
      throw error;
    return withTree(ddl.analyzer.session, table, failing(error, held.column?.type ?? T.bool).text, tree);
  }
}

/** A row whose fields are given by name, or NULL where `row` is. */
export function rebuiltRow(row: Expr, fields: readonly (readonly [name: string, value: Sql])[]): Sql {
  const members = fields.map(([name, value]) => SQL`${quoteName(name)}: ${value}`);
  return SQL`CASE WHEN ${row} IS NOT NULL THEN {${SQL.join(members)}} END`;
}

/** Applies `convert` wherever the value holds one of the type that `oid` defines. */
function converted(value: Expr, oid: number, convert: (value: Expr) => Sql): Sql {
  const type = objectOf(value.type) === oid ? value.type : { ...value.type, domain: undefined };
  if (!isMadeOf(type, oid)) return value.sql;
  if (type.element) return mapList(value, memberType(type), (member) => converted(member, oid, convert));
  if (objectOf(type) === oid || !type.fields) return convert(value);
  return rebuiltRow(
    value,
    type.fields.map(({ name }, index) => [name, converted(fieldOf(value, index), oid, convert)]),
  );
}

/** `after` is the type as it is to be, or a relation whose row type has changed. */
export function retype(
  ddl: Definition,
  after: UserType | Relation,
  { edit = (tree) => tree, convert }: TypeChange = {},
): void {
  const { oid } = after;
  const version = isRelation(after) ? rowTypeOf(after) : after.type;
  const isOurs = ({ type }: { type: SqlType }): boolean => isMadeOf(type, oid);
  const retyped = <Holder extends { type: SqlType }>(holder: Holder): Holder =>
    isOurs(holder) ? { ...holder, type: withVersion(holder.type, version) } : holder;
  const functions = ddl.schema.functions.filter(({ parameters, returns }) =>
    [...parameters, { type: returns }].some(isOurs),
  );
  const types = ddl.schema.types.filter((other) => other.oid !== oid && isOurs(other));
  const holders = ddl.schema.relations.filter(({ columns }) => columns.some(isOurs));
  const changed = new Set([after, ...types, ...functions, ...holders].map((object) => object.oid));
  const isAffected = (tree: DefinitionTree): boolean =>
    objectsIn(tree).some((used) => changed.has(used)) || callsUserFunction(ddl.schema, tree);
  const trees = expressionTrees(ddl, (tree, table) => changed.has(table.oid) || isAffected(tree));
  const views = new AffectedViews(
    ddl,
    ddl.schema.relations.filter(
      (view) => view.definition && [view.oid, ...view.dependsOn].some((used) => changed.has(used)),
    ),
  );

  ddl.put(after);
  for (const other of types) ddl.put(retyped(other));
  for (const user of functions)
    ddl.put({ ...user, parameters: user.parameters.map(retyped), returns: retyped({ type: user.returns }).type });
  // A function in one table's check may read another table.
  for (const holder of holders) ddl.put({ ...holder, columns: holder.columns.map(retyped) });
  for (const oidOfTable of new Set([...holders, ...tablesWith(ddl, trees)].map((table) => table.oid))) {
    const table = required(ddl.schema.relationWithOid(oidOfTable));
    const before = holders.find((holder) => holder.oid === table.oid) ?? table;
    const renewed = withExpressions(table, (held) => {
      const tree = trees.get(held.stored);
      return tree ? renewedExpression(ddl, table, held, edit(tree)) : held.stored;
    });
    const values = before.columns.flatMap((column): [number, string][] =>
      convert && isOurs(column)
        ? [[column.number, converted(new Expr(SQL.column(undefined, column.name), column.type), oid, convert).text]]
        : [],
    );
    if (!isSame(before, renewed)) reshape(ddl, before, renewed, new Map(values));
  }
  views.renew({
    edit,
    fallback(view, error) {
      if (!callsUserFunction(ddl.schema, required(view.definition?.tree))) throw error;
      const values = view.columns.map((column) => failing(error, column.type));
      return SQL`SELECT ${SQL.join(values)} WHERE ${failing(error, T.bool)}`.text;
    },
  });
  renewDomains(
    ddl,
    (domain) => domain.oid !== oid && (changed.has(domain.oid) || domainTrees(domain).some(isAffected)),
    edit,
  );
}

/** Translates the checks and defaults of some domains again. */
export function renewDomains(
  ddl: Definition,
  isAffected: (domain: UserType) => boolean,
  edit: TypeChange['edit'] = (tree) => tree,
): void {
  for (const { oid } of ddl.schema.types.filter((user) => user.type.domain && isAffected(user))) {
    const before = required(ddl.schema.types.find((user) => user.oid === oid));
    const after = withDomainRenewed(ddl, before, edit);
    if (!isSame(before, after)) retype(ddl, after);
  }
}
