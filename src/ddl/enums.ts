import type { AlterEnumStmt, CreateEnumStmt } from '@pgsql/types';
import { raiseSql } from '../engine/raise.js';
import { PgError } from '../pg/error.js';
import { quoteText } from '../pg/quote.js';
import { type DefinitionTree, objectsIn, withLabelRenamed } from '../schema/definition-tree.js';
import type { Namespace, Relation, StoredExpression, UserType } from '../schema/model.js';
import { placed } from '../schema/names.js';
import { isRelation } from '../schema/snapshot.js';
import { SQL, type Sql } from '../sql/fragment.js';
import { Expr, mapList } from '../translate/expr.js';
import { namesOf, qualifiedName, required } from '../translate/parse/nodes.js';
import { arrayOf, T } from '../types/builtin.js';
import { memberType } from '../types/literal.js';
import type { SqlType } from '../types/sql-type.js';
import type { Definition } from './definition.js';
import { findObject } from './objects.js';
import { AffectedViews, isSame } from './renew-views.js';
import { reshape } from './reshape.js';
import { callsUserFunction } from './resolved/resolve.js';
import type { Held } from './resolved/trees.js';
import { withTree } from './source.js';
import { expressionTrees, isIndexed, retranslated, tablesWith, withExpressions } from './stored.js';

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

type Relabelling = readonly [from: string, to: string];

function relabelled(value: Expr, [from, to]: Relabelling): Sql {
  return value.type.element
    ? mapList(value, memberType(value.type), (member) => relabelled(member, [from, to]))
    : SQL`CASE WHEN ${value} = ${quoteText(from)} THEN ${quoteText(to)} ELSE CAST(${value} AS VARCHAR) END`;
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

/** An enum's labels are part of each column and each stored expression that has it, so those change with it. */
export function retypeEnum(ddl: Definition, after: UserType, renamed?: Relabelling): void {
  const { oid, type } = after;
  const isOurs = (holder: { type: SqlType }): boolean => (holder.type.element ?? holder.type).oid === oid;
  const retyped = <Holder extends { type: SqlType }>(holder: Holder): Holder =>
    isOurs(holder) ? { ...holder, type: holder.type.element ? arrayOf(type, holder.type.dimensions) : type } : holder;
  const functions = ddl.schema.functions.filter(({ parameters, returns }) =>
    [...parameters, { type: returns }].some(isOurs),
  );
  const holders = ddl.schema.relations.filter(({ columns }) => columns.some(isOurs));
  const changed = new Set([after, ...functions, ...holders].map((object) => object.oid));
  const trees = expressionTrees(
    ddl,
    (tree, table) => changed.has(table.oid) || objectsIn(tree).includes(oid) || callsUserFunction(ddl.schema, tree),
  );
  const views = new AffectedViews(
    ddl,
    ddl.schema.relations.filter(
      (view) => view.definition && [view.oid, ...view.dependsOn].some((used) => changed.has(used)),
    ),
  );
  const edit = (tree: DefinitionTree): DefinitionTree =>
    renamed ? withLabelRenamed(tree, { oid, from: renamed[0], to: renamed[1] }) : tree;

  ddl.put(after);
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
      renamed && isOurs(column)
        ? [[column.number, relabelled(new Expr(SQL.column(undefined, column.name), column.type), renamed).text]]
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
