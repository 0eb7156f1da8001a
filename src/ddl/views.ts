/** The relations that are made from a query: views, materialized views and CREATE TABLE AS. */

import type { CreateTableAsStmt, Node, RefreshMatViewStmt, SelectStmt, ViewStmt } from '@pgsql/types';
import { PgError, unsupported } from '../pg/error.js';
import { objectsIn } from '../schema/definition-tree.js';
import type { Column, ExactQuery, Relation } from '../schema/model.js';
import { isTemporary } from '../schema/names.js';
import { isRelation } from '../schema/snapshot.js';
import { SQL, type Sql } from '../sql/fragment.js';
import type { Store } from '../store/store.js';
import { storeOf } from '../store/stores.js';
import { fit, resolved } from '../translate/coercion/coerce.js';
import { isNumeric, isVarying, ROOMY, shapeOf, withoutKey } from '../translate/coercion/numeric.js';
import { type Expr, stored } from '../translate/expr.js';
import { namesOf, nodeAs, relationName, required } from '../translate/parse/nodes.js';
import { type Finished, finish, select } from '../translate/query/select.js';
import { rootScope } from '../translate/root-scope.js';
import type { Scope } from '../translate/scope.js';
import { arrayOf } from '../types/builtin.js';
import { collationOf } from '../types/collations.js';
import { formatType } from '../types/modifiers.js';
import { movableRoom, withRoom } from '../types/numeric-room.js';
import { MAX_DIGITS } from '../types/numeric-type.js';
import { checkOptionOf, requireWritable } from './check-option.js';
import { newRelation } from './create-table.js';
import type { Definition } from './definition.js';
import { exactQuery } from './exact-view.js';
import { createMeasured, needsMeasuring, toBeMeasured } from './measured-fill.js';
import { createTable, createView } from './physical.js';
import { AffectedViews, translated, viewsBeside } from './renew-views.js';
import { queryTree } from './resolved/resolve.js';
import { withTree } from './source.js';
import { storageOptions } from './storage-options.js';

/** A table's numeric must hold later rows too, so it gets all 38 digits. */
function storable(scope: Scope, untyped: Expr, store: Store): Expr {
  const value = resolved(scope, untyped);
  const { type } = value;
  const held = store.storedType(type);
  if (held !== type) return fit(scope, value, held, 'explicit');
  if (!isNumeric(type) || type.typmod >= 0 || !type.storage.startsWith('DECIMAL')) return withoutKeys(scope, value);
  const { precision, scale } = required(shapeOf(type));
  const need = { whole: precision < MAX_DIGITS ? precision - scale : 0, scale };
  return stored(value, required(withRoom(type, need)));
}

/** A key is never stored. */
function withoutKeys(scope: Scope, untyped: Expr): Expr {
  const value = resolved(scope, untyped);
  const { element, dimensions } = value.type;
  return element && isVarying(element) ? fit(scope, value, arrayOf(ROOMY, dimensions)) : toBeMeasured(value);
}

interface Body extends Pick<Relation, 'columns'> {
  readonly query: SelectStmt;
  readonly sql: Sql;
  exact(): ExactQuery | undefined;
}

function bodyOf(
  ddl: Definition,
  node: Node | undefined,
  aliases: readonly Node[] | undefined,
  cast: (scope: Scope, value: Expr) => Expr,
): Body {
  const { analyzer } = ddl;
  const query = nodeAs(node, 'SelectStmt');
  if (!query) throw unsupported('EXPLAIN of CREATE TABLE AS EXECUTE');
  const scope = rootScope(analyzer, 'SELECT');
  const selected = select(query, scope);
  const { sql, columns }: Finished = finish(scope, selected, cast);
  const names = namesOf(aliases);
  if (names.length > columns.length) throw new PgError('syntax_error', 'too many column names were specified');
  const named = columns.map(
    ({ name, type }, index): Column => ({ name: names[index] ?? name, type, number: index + 1, notNull: false }),
  );
  const uncollated = named.find(({ type }) => collationOf(type)?.name === '');
  if (uncollated)
    throw new PgError('indeterminate_collation', `no collation was derived for column "${uncollated.name}"`);
  const twice = named.find(({ name }, index) => named.findIndex((other) => other.name === name) < index);
  if (twice) throw new PgError('duplicate_column', `column "${twice.name}" specified more than once`);
  const exact = () =>
    exactQuery(
      selected,
      selected.columns.map(({ expr }) => resolved(scope, expr)),
    );
  return { query, sql, columns: named, exact };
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
    if (
      column.type.oid !== type.oid ||
      (Math.min(column.type.typmod, type.typmod) >= 0 && column.type.typmod !== type.typmod)
    )
      throw invalid(
        `cannot change data type of view column "${name}" from ${formatType(type)} to ${formatType(column.type)}`,
      );
  }
}

export function defineView(node: ViewStmt, ddl: Definition): void {
  const body = bodyOf(ddl, node.query, node.aliases, (scope, value) => withoutKey(resolved(scope, value)));
  const { columns } = body;
  const { definition, dependsOn } = keptOf(ddl, body);
  const used = dependsOn.flatMap((oid) => ddl.schema.objectWithOid(oid) ?? []);
  const name = { ...required(node.view), ...(used.some(isTemporary) && { relpersistence: 't' }) };
  if (name.relpersistence !== node.view?.relpersistence) ddl.notice(`view "${name.relname}" will be a temporary view`);
  const namespace = ddl.namespaceFor(relationName(name), name.relpersistence);
  storeOf(namespace).checkViewSources(used);
  const old = node.replace ? ddl.schema.holdersOf(namespace, name.relname ?? '').find(isRelation) : undefined;
  if (old) checkReplacement(old, columns);
  const exact = body.exact();
  // A view over this one holds a copy of its exact query, or may use its whole row.
  const users = new AffectedViews(
    ddl,
    old && (exact || old.definition?.exact || columns.length > old.columns.length) ? viewsBeside(ddl, old) : [],
    () => true,
  );
  const view = {
    ...(old ?? required(newRelation(ddl, name, 'view'))),
    columns: columns.map((column, at) => ({
      ...column,
      default: old?.columns[at]?.default,
      comment: old?.columns[at]?.comment,
    })),
    dependsOn,
    checkOption: checkOptionOf(node),
    options: storageOptions(node.options),
  };
  createView(ddl, ddl.put({ ...view, definition: { ...required(definition), exact } }));
  if (view.checkOption) requireWritable(ddl, view);
  users.renew();
}

function fill(ddl: Definition, table: Relation, sql: Sql): void {
  const rows = storeOf(table).storedRows(table, sql);
  ddl.steps.push(({ session, parameters, addRows }) =>
    addRows(table, () => session.connection.run(SQL`INSERT INTO ${table.sql} ${rows}`, parameters)),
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
    isView ? withoutKeys : (scope, value) => storable(scope, value, storeOf(empty)),
  );
  const kept = isView ? { ...keptOf(ddl, body), unpopulated: into?.skipData } : undefined;
  if (kept?.dependsOn.some((oid) => isTemporary(ddl.schema.objectWithOid(oid) ?? empty)))
    throw new PgError('feature_not_supported', 'materialized views must not use temporary tables or views');
  const options = storageOptions(into?.options);
  const table = ddl.put({ ...empty, ...kept, options, columns: body.columns.map(storeOf(empty).newColumn) });
  if (needsMeasuring(table)) createMeasured(ddl, table, into?.skipData ? SQL`FROM (${body.sql}) LIMIT 0` : body.sql);
  else {
    createTable(ddl, table);
    if (!into?.skipData) fill(ddl, table, body.sql);
  }
}

export function refreshView({ relation, skipData }: RefreshMatViewStmt, ddl: Definition): void {
  const view = required(ddl.relation(relation));
  if (view.kind !== 'materialized view' || !view.definition)
    throw new PgError('feature_not_supported', `"${view.name}" is not a materialized view`);
  if (view.unpopulated !== skipData) ddl.put({ ...view, unpopulated: skipData });
  ddl.lock(view);
  ddl.run(`DELETE FROM ${view.sql}`);
  // The SQL that is kept may be older than the place of a numeric's point.
  const tree = view.columns.some(({ type }) => movableRoom(type)) ? view.definition.tree : undefined;
  if (!skipData) fill(ddl, view, SQL.of((tree ? translated(ddl, view, tree) : view).definition?.sql));
  ddl.perform(({ session }) => storeOf(view).verifyRows(session.connection, view));
}
