/** The relations that are made from a query: views, materialized views and CREATE TABLE AS. */

import type { CreateTableAsStmt, Node, RefreshMatViewStmt, SelectStmt, ViewStmt } from '@pgsql/types';
import { PgError, unsupported } from '../pg/error.js';
import { objectsIn } from '../schema/definition-tree.js';
import type { Column, Relation } from '../schema/model.js';
import { isTemporary } from '../schema/names.js';
import { isRelation } from '../schema/snapshot.js';
import { SQL, type Sql } from '../sql/fragment.js';
import type { Store } from '../store/store.js';
import { storeOf } from '../store/stores.js';
import { fit, resolved, typeName } from '../translate/coercion/coerce.js';
import { APPROXIMATE, decimal, isNumeric, leastScaleOf, shapeOf } from '../translate/coercion/numeric.js';
import { type Expr, stored } from '../translate/expr.js';
import { namesOf, nodeAs, optionsOf, relationName, required } from '../translate/parse/nodes.js';
import { type Finished, finish, select } from '../translate/query/select.js';
import { rootScope } from '../translate/root-scope.js';
import type { Scope } from '../translate/scope.js';
import { T } from '../types/builtin.js';
import { MAX_DIGITS } from '../types/numeric-type.js';
import { newRelation } from './create-table.js';
import type { Definition } from './definition.js';
import { createTable, createView } from './physical.js';
import { queryTree } from './resolved/resolve.js';
import { withTree } from './source.js';

/** A table's numeric must hold later rows too, so it gets the room of a declared one. A quotient stays a DOUBLE. */
function storable(scope: Scope, untyped: Expr, store: Store): Expr {
  const value = resolved(scope, untyped);
  const { type } = value;
  const held = store.storedType(type);
  if (held !== type) return fit(scope, value, held, 'explicit');
  if (!isNumeric(type) || type.typmod >= 0) return value;
  const scale = shapeOf(type)?.scale;
  if (scale === undefined) return value.as(APPROXIMATE);
  return type.storage.startsWith('DECIMAL')
    ? stored(value, decimal(MAX_DIGITS, Math.max(scale, required(shapeOf(T.numeric)).scale), leastScaleOf(type)))
    : value;
}

interface Body extends Pick<Relation, 'columns'> {
  readonly query: SelectStmt;
  readonly sql: Sql;
}

function bodyOf(
  ddl: Definition,
  node: Node | undefined,
  aliases: readonly Node[] | undefined,
  cast?: (scope: Scope, value: Expr) => Expr,
): Body {
  const { analyzer } = ddl;
  const query = nodeAs(node, 'SelectStmt');
  if (!query) throw unsupported('CREATE TABLE AS EXECUTE');
  const scope = rootScope(analyzer, 'SELECT');
  const { sql, columns }: Finished = finish(scope, select(query, scope), cast);
  const names = namesOf(aliases);
  if (names.length > columns.length) throw new PgError('syntax_error', 'too many column names were specified');
  const named = columns.map(
    ({ name, type }, index): Column => ({ name: names[index] ?? name, type, number: index + 1, notNull: false }),
  );
  const twice = named.find(({ name }, index) => named.findIndex((other) => other.name === name) < index);
  if (twice) throw new PgError('duplicate_column', `column "${twice.name}" specified more than once`);
  return { query, sql, columns: named };
}

/** What a view keeps of its query. */
function keptOf({ analyzer }: Definition, body: Body): Pick<Relation, 'definition' | 'dependsOn'> {
  const tree = queryTree(analyzer, body.query);
  return {
    definition: withTree(analyzer.session, body, body.sql.text, tree),
    dependsOn: [...new Set([...analyzer.used, ...objectsIn(tree)])],
  };
}

function checkReplacement(old: Relation, columns: readonly Column[]): void {
  const invalid = (message: string): PgError => new PgError('invalid_table_definition', message);
  if (old.kind !== 'view') throw new PgError('wrong_object_type', `"${old.name}" is not a view`);
  for (const [index, { name, type }] of old.columns.entries()) {
    const column = columns[index];
    if (!column) throw invalid('cannot drop columns from view');
    if (column.name !== name) throw invalid(`cannot change name of view column "${name}" to "${column.name}"`);
    if (column.type.oid !== type.oid)
      throw invalid(
        `cannot change data type of view column "${name}" from ${typeName(type)} to ${typeName(column.type)}`,
      );
  }
}

export function defineView(node: ViewStmt, ddl: Definition): void {
  if (node.withCheckOption !== 'NO_CHECK_OPTION' || optionsOf(node.options).has('check_option'))
    throw unsupported('WITH CHECK OPTION', 'Put a CHECK constraint on the table.');
  const body = bodyOf(ddl, node.query, node.aliases);
  const { columns } = body;
  const { definition, dependsOn } = keptOf(ddl, body);
  const used = dependsOn.flatMap((oid) => ddl.schema.objectWithOid(oid) ?? []);
  const name = { ...required(node.view), ...(used.some(isTemporary) && { relpersistence: 't' }) };
  if (name.relpersistence !== node.view?.relpersistence) ddl.notice(`view "${name.relname}" will be a temporary view`);
  const namespace = ddl.namespaceFor(relationName(name), name.relpersistence);
  storeOf(namespace).checkViewSources(used);
  const old = node.replace ? ddl.schema.holdersOf(namespace, name.relname ?? '').find(isRelation) : undefined;
  if (old) checkReplacement(old, columns);
  createView(ddl, ddl.put({ ...(old ?? required(newRelation(ddl, name, 'view'))), columns, definition, dependsOn }));
}

function fill(ddl: Definition, table: Relation, sql: Sql): void {
  const rows = storeOf(table).storedRows(table, sql);
  ddl.steps.push(({ session, parameters }) =>
    session.connection.run(SQL`INSERT INTO ${table.sql} ${rows}`, parameters),
  );
}

export function defineTableAs({ query, into, objtype, if_not_exists }: CreateTableAsStmt, ddl: Definition): void {
  const isView = objtype === 'OBJECT_MATVIEW';
  const empty = newRelation(ddl, into?.rel, isView ? 'materialized view' : 'table', if_not_exists, into?.onCommit);
  if (!empty) return;
  const body = bodyOf(
    ddl,
    query,
    into?.colNames,
    isView ? resolved : (scope, value) => storable(scope, value, storeOf(empty)),
  );
  const kept = isView ? { ...keptOf(ddl, body), unpopulated: into?.skipData } : undefined;
  if (kept?.dependsOn.some((oid) => isTemporary(ddl.schema.objectWithOid(oid) ?? empty)))
    throw new PgError('feature_not_supported', 'materialized views must not use temporary tables or views');
  const table = ddl.put({ ...empty, ...kept, columns: body.columns.map(storeOf(empty).newColumn) });
  createTable(ddl, table);
  if (!into?.skipData) fill(ddl, table, body.sql);
}

export function refreshView({ relation, skipData }: RefreshMatViewStmt, ddl: Definition): void {
  const view = required(ddl.relation(relation));
  if (view.kind !== 'materialized view' || !view.definition)
    throw new PgError('feature_not_supported', `"${view.name}" is not a materialized view`);
  if (view.unpopulated !== skipData) ddl.put({ ...view, unpopulated: skipData });
  ddl.run(`DELETE FROM ${view.sql}`);
  if (!skipData) fill(ddl, view, SQL.of(view.definition.sql));
  ddl.perform(({ session }) => storeOf(view).verifyRows(session.connection, view));
}
