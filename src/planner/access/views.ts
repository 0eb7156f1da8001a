/** A view reads its tables with its owner's rights, and calls functions with its reader's. */

import type { Node } from '@pgsql/types';
import { tokensOf } from '../../engine/syntax/tokens.js';
import { denied } from '../../schema/authority.js';
import { objectsIn } from '../../schema/definition-tree.js';
import type { Column, Relation, StoredExpression } from '../../schema/model.js';
import { isTemporary } from '../../schema/names.js';
import type { Privilege } from '../../schema/rights.js';
import { isRelation } from '../../schema/snapshot.js';
import { findAll, namesOf, nodeAs, nodesOf } from '../../translate/parse/nodes.js';
import { parseStatement } from '../../translate/parse/parser.js';
import type { Check } from './check.js';
import { engineSchemaOf, lastPart, temporaryNames } from './native/names.js';
import { checkRoutine } from './routines.js';

const queries = new WeakMap<StoredExpression, Node>();

function queryOf(definition: StoredExpression): Node {
  const query = queries.get(definition) ?? parseStatement(definition.source);
  queries.set(definition, query);
  return query;
}

const isInvokers = ({ options = [] }: Relation): boolean =>
  options.some((option) => /^security_invoker=(?:t|tr|tru|true|y|ye|yes|on|1)$/i.test(option));

const isNative = ({ definition, dependsOn }: Relation): boolean => !definition?.tree && dependsOn.length === 0;

/** DuckDB looks a view's names up when it is read, and finds a temporary table first. The translator mends only an exact match. */
function refuseIfShadowed(check: Check, view: Relation, sql: string): void {
  const { schema } = check.authority;
  const temporary = temporaryNames(schema);
  if (temporary.length === 0 || isTemporary(view)) return;
  const names = isNative(view)
    ? tokensOf(sql).map(({ value }) => value)
    : view.dependsOn.flatMap((oid) => schema.relationWithOid(oid)?.name ?? []);
  const isMended = !check.review.isNative && !isNative(view) && !check.viewpoint.isInNativeView;
  const shadow = temporary.find((own) =>
    names.some((name) => lastPart(name) === lastPart(own) && !(isMended && name === own)),
  );
  if (shadow !== undefined)
    throw denied(
      `permission denied for view ${view.name}`,
      `The temporary table "${shadow}" could stand in for one that the view reads. Rename it.`,
    );
}

/** A write through such a view reads nothing. */
function onlyListsColumns(query: Node): boolean {
  const [select, nested] = findAll(query, 'SelectStmt');
  return !nested && !select?.whereClause && findAll(query, 'FuncCall').length === 0;
}

/** The columns of `table` that these of the view are, unless the query does not make that plain. */
function columnsBeneath(
  query: Node,
  view: Relation,
  table: Relation,
  written: readonly Column[],
): Column[] | undefined {
  const [from, other] = findAll(query, 'RangeVar');
  const outputs = nodesOf(nodeAs(query, 'SelectStmt')?.targetList, 'ResTarget');
  if (!from || other || from.alias?.colnames || findAll(query, 'A_Star').length > 0) return undefined;
  const found = written.flatMap((column) => {
    const name = namesOf(nodeAs(outputs[view.columns.indexOf(column)]?.val, 'ColumnRef')?.fields).at(-1);
    return table.columns.find((one) => one.name === name) ?? [];
  });
  return found.length === written.length ? found : undefined;
}

function checkTranslated(
  outer: Check,
  view: Relation,
  definition: StoredExpression,
  privilege: Privilege,
  written?: readonly Column[],
): void {
  const { authority } = outer;
  const { schema } = authority;
  const compiled = view.dependsOn.flatMap((oid) => schema.objectWithOid(oid) ?? []);
  const inner = outer.with({ compiled, bodyPath: definition.tree?.searchPath });
  const named = definition.tree ? objectsIn(definition.tree) : view.dependsOn;
  const query = queryOf(definition);
  if (privilege === 'SELECT' || !onlyListsColumns(query)) inner.review.checkers.tree(inner, query);
  for (const object of compiled) {
    if (object.kind === 'function' && named.includes(object.oid)) checkRoutine(inner, object);
    if (!isRelation(object)) continue;
    if (named.includes(object.oid)) {
      const columns = written && columnsBeneath(query, view, object, written);
      authority.require(inner.role, object, privilege, privilege === 'SELECT' || columns ? { column: 'any' } : {});
      for (const { number } of columns ?? []) authority.require(inner.role, object, privilege, { column: number });
      inner.use(object, privilege, columns);
    } else if (!inner.findings.reached.has(object.oid))
      // A function's body read it under a name that it no longer has.
      inner.with({ role: inner.viewpoint.caller }).readWhole(object);
  }
}

/** One without an owner lends no rights. */
export function checkView(check: Check, view: Relation, privilege: Privilege, written?: readonly Column[]): void {
  const { owner = check.role } = check.authority.rightsOf(view);
  const role = isInvokers(view) ? check.viewpoint.caller : owner;
  const inner = check.with({ role, searchPath: [], isResolved: true, compiled: [] });
  const { definition } = view;
  inner.once(
    `view ${view.oid} ${privilege} ${written?.map(({ number }) => number)} ${check.viewpoint.isInNativeView}`,
    () => {
      if (!definition) throw denied(`permission denied for view ${view.name}`, 'What it reads is not known.');
      refuseIfShadowed(check, view, definition.sql);
      if (isNative(view))
        inner.review.checkers.storedText(
          inner.with({ isInNativeView: true }),
          definition.sql,
          engineSchemaOf(view.namespace),
        );
      else checkTranslated(inner, view, definition, privilege, written);
    },
  );
}
