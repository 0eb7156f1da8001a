/** Making a view's two texts again from its tree, after something that it uses has changed. */

import { PgError } from '../pg/error.js';
import { type DefinitionTree, hasWholeRow, objectsIn } from '../schema/definition-tree.js';
import type { Column, Relation, Schema } from '../schema/model.js';
import { catalogOf, isTemporary } from '../schema/names.js';
import { fit, resolved } from '../translate/coercion/coerce.js';
import { isNumeric, withoutKey } from '../translate/coercion/numeric.js';
import { nodeAs, required } from '../translate/parse/nodes.js';
import { parseStatement } from '../translate/parse/parser.js';
import { select } from '../translate/query/select.js';
import { rootScope } from '../translate/root-scope.js';
import type { SqlType } from '../types/sql-type.js';
import type { Definition } from './definition.js';
import { exactQuery } from './exact-view.js';
import { createView } from './physical.js';
import { printTree } from './printing/print.js';
import { schemaSeenBy } from './resolved/resolve.js';
import { unresolvable, viewTreeOf } from './resolved/trees.js';
import { withTree } from './source.js';

export interface ViewChange {
  edit?(tree: DefinitionTree, view: Relation): DefinitionTree;
  /** Whether the view's SQL is affected, and not only its text in PostgreSQL's dialect. By default it is. */
  translates?(tree: DefinitionTree, view: Relation): boolean;
  /**
   * The SQL of a view that cannot be translated any more: the body of a function that it calls still has the old name,
   * say, or a file that it reads is gone. Without this, the change fails with the translator's error.
   */
  fallback?(view: Relation, error: PgError): string;
}

export function viewsOn({ schema }: Definition, oid: number): Relation[] {
  return schema.relations.filter(({ dependsOn }) => dependsOn.includes(oid));
}

/**
 * The views that should keep in step with a table's columns, though their meaning does not hang on it. One in another
 * catalog is left out, because a transaction can write to only one.
 */
export function viewsBeside(ddl: Definition, table: Relation): Relation[] {
  return viewsOn(ddl, table.oid).filter((view) => catalogOf(view) === catalogOf(table) || isTemporary(view));
}

/** For a change to a table's columns that only a whole-row reference can see. */
export const ROW_CHANGE: ViewChange = { translates: hasWholeRow };

const isRow = (type: SqlType): boolean => (type.element ?? type).fields !== undefined;

/** A view's column of such a type follows its table: a row gains columns, and the point of a `numeric` moves. */
const follows = (type: SqlType): boolean =>
  isRow(type) || (isNumeric(type.element ?? type) && (type.element ?? type).typmod < 0);

export function translated(ddl: Definition, view: Relation, tree: DefinitionTree): Relation {
  const analyzer = ddl.analyzer.apart({ schema: schemaSeenBy(view, ddl.schema), searchPath: tree.searchPath });
  const scope = rootScope(analyzer, 'SELECT');
  const text = printTree(analyzer.session, view, tree, { layout: 'translation' });
  return analyzer.elsewhere(() => {
    const query = select(required(nodeAs(parseStatement(text), 'SelectStmt')), scope);
    const outputs = view.columns.map(({ name, type }, index) => {
      const { expr } = required(query.columns[index]);
      return follows(type) && view.kind === 'view' ? resolved(scope, expr) : fit(scope, expr, type, 'assignment', name);
    });
    const values = outputs.map(withoutKey);
    const exact = view.kind === 'view' ? exactQuery(query, outputs) : undefined;
    return {
      ...view,
      columns: view.columns.map(
        (column, index): Column => (follows(column.type) ? { ...column, type: required(values[index]).type } : column),
      ),
      definition: { ...required(view.definition), sql: query.render(values).text, exact },
      dependsOn: [...new Set([...analyzer.used, ...objectsIn(tree)])],
    };
  });
}

function renewed(ddl: Definition, old: Relation, oldTree: DefinitionTree, change: ViewChange): Relation {
  const { edit, translates, fallback } = change;
  const tree = edit?.(oldTree, old) ?? oldTree;
  const definition = withTree(ddl.analyzer.session, old, required(old.definition).sql, tree);
  const view = { ...old, definition: { ...definition, exact: old.definition?.exact } };
  if (translates && !translates(tree, view)) return view;
  try {
    return translated(ddl, view, tree);
  } catch (error) {
    if (!fallback || !(error instanceof PgError)) throw error;
    return { ...view, definition: { ...definition, sql: fallback(view, error) } };
  }
}

/** How many views lie between a view and its tables. */
function depthOf(schema: Schema, oid: number, known: Map<number, number>): number {
  if (!known.has(oid)) {
    known.set(oid, 0);
    const below = schema.relationWithOid(oid)?.dependsOn.map((used) => depthOf(schema, used, known) + 1) ?? [];
    known.set(oid, Math.max(0, ...below));
  }
  return required(known.get(oid));
}

export const isSame = (a: unknown, b: unknown): boolean => JSON.stringify(a) === JSON.stringify(b);

/** Views with their trees, taken while their texts still hold. Make it before a change, and call `renew` after it. */
export class AffectedViews {
  readonly #ddl: Definition;
  readonly #trees = new Map<number, DefinitionTree>();

  /** A view that has no tree stops the change, unless it `mayStay` as it is. */
  constructor(ddl: Definition, views: readonly Relation[], mayStay = (_: Relation): boolean => false) {
    this.#ddl = ddl;
    this.#add(views, mayStay);
  }

  #add(views: readonly Relation[], mayStay: (view: Relation) => boolean): void {
    for (const view of views.filter(({ oid }) => !this.#trees.has(oid))) {
      const tree = viewTreeOf(this.#ddl.analyzer, view);
      if (tree) this.#trees.set(view.oid, tree);
      else if (!mayStay(view)) throw unresolvable(view);
    }
  }

  /** Inner views go first, since DuckDB checks a view when it is made. */
  renew(change: ViewChange = {}): void {
    const ddl = this.#ddl;
    const depths = new Map<number, number>();
    const shallower = (a: number, b: number): number =>
      depthOf(ddl.schema, b, depths) < depthOf(ddl.schema, a, depths) ? b : a;
    const retyped = new Set<number>();
    while (this.#trees.size > 0) {
      const oid = [...this.#trees.keys()].reduce(shallower);
      const [old, tree] = [ddl.schema.relationWithOid(oid), required(this.#trees.get(oid))];
      this.#trees.delete(oid);
      if (!old) continue;
      const readsRetyped = old.dependsOn.some((used) => retyped.has(used));
      const view = renewed(ddl, old, tree, readsRetyped ? { ...change, translates: undefined } : change);
      // A view over this one holds a copy of its exact query.
      if (!isSame(old.columns, view.columns) || !isSame(old.definition?.exact, view.definition?.exact)) {
        retyped.add(oid);
        const keepsRows = old.columns.every(
          (column, index) => !isRow(column.type) || isSame(column, view.columns[index]),
        );
        this.#add(viewsOn(ddl, oid), () => keepsRows);
      }
      if (!isSame(old.definition, view.definition) || retyped.has(oid)) ddl.put(view);
      if (view.kind === 'view' && old.definition?.sql !== view.definition?.sql) createView(ddl, view);
    }
  }
}
