import type { AlterTableCmd } from '@pgsql/types';
import { PgError } from '../pg/error.js';
import { quoteName } from '../pg/quote.js';
import type { DefinitionTree } from '../schema/definition-tree.js';
import type { Column, Relation, StoredExpression } from '../schema/model.js';
import { SQL } from '../sql/fragment.js';
import { storeOf } from '../store/stores.js';
import { isWidening } from '../store/table-change.js';
import { canCoerce } from '../translate/coercion/casts.js';
import { fit, typeName } from '../translate/coercion/coerce.js';
import { isInteger, shapeOf } from '../translate/coercion/numeric.js';
import { Expr } from '../translate/expr.js';
import { expression } from '../translate/expressions/expression.js';
import { nodeAs, required } from '../translate/parse/nodes.js';
import { parseExpression } from '../translate/parse/parser.js';
import type { Scope } from '../translate/scope.js';
import { movableRoom, withRoom } from '../types/numeric-room.js';
import type { SqlType } from '../types/sql-type.js';
import { collatedType, columnType, identitySequence, withColumn } from './columns.js';
import { columnNamed, type Definition } from './definition.js';
import { columnsGeneratedFrom, viewsOnColumn } from './dependents.js';
import { canReference } from './key-types.js';
import { printTree } from './printing/print.js';
import { AffectedViews, ROW_CHANGE, viewsBeside } from './renew-views.js';
import { reshape } from './reshape.js';
import { isNative } from './resolved/native.js';
import { treeOf, unresolvable, usesColumn } from './resolved/trees.js';
import { configureSequence } from './sequences.js';
import { rowScope, storedExpression } from './source.js';
import { clauseOf, withExpressions } from './stored.js';
import { validateConstraint } from './validate.js';

/** A default before it was fitted to its column: a serial's gives a bigint, whatever the column's type. */
function defaultValue({ type }: Column, stored: StoredExpression, scope: Scope): Expr {
  return isNative(stored) ? new Expr(SQL`(${stored.sql})`, type) : expression(parseExpression(stored.source), scope);
}

/** As in PostgreSQL, a check or an index is read again from its text, with the casts that the old type gave it. */
function reread(ddl: Definition, table: Relation, old: StoredExpression, tree: DefinitionTree): StoredExpression {
  const analyzer = ddl.analyzer.apart({ searchPath: tree.searchPath });
  const scope = rowScope(analyzer, clauseOf(table, old), table);
  const node = parseExpression(printTree(analyzer.session, table, tree, { layout: 'plain' }));
  return analyzer.elsewhere(() => storedExpression(node, scope, expression(node, scope)));
}

/** For values of unknown scale, such as floats. One that needs more is refused. */
const AMPLE_SCALE = 20;

/** A `numeric` with no declared scale gets the decimals of what it is made from. */
function withRoomFor(type: SqlType, source: SqlType): SqlType {
  if (!movableRoom(type)) return type;
  const from = source.element ?? source;
  const scale = (from.category === 'N' ? shapeOf(from)?.scale : undefined) ?? AMPLE_SCALE;
  return withRoom(type, { whole: 0, scale }) ?? type;
}

function checkForeignKeys({ schema }: Definition, table: Relation, changed: string): void {
  const current = (oid: number): Relation => (oid === table.oid ? table : required(schema.relationWithOid(oid)));
  const own = table.constraints.flatMap((key) => (key.kind === 'foreign' ? { table, key } : []));
  for (const { table: child, key } of [...own, ...schema.referencesTo(table)])
    for (const [at, name] of key.columns.entries()) {
      const [column, referenced] = [
        columnNamed(current(child.oid), name),
        columnNamed(current(key.referencedTable), key.referencedColumns[at]),
      ];
      if ([column, referenced].includes(columnNamed(table, changed)) && !canReference(column.type, referenced.type))
        throw new PgError('datatype_mismatch', `foreign key constraint "${key.name}" cannot be implemented`);
    }
}

export function changeType(ddl: Definition, table: Relation, { name, def }: AlterTableCmd): void {
  const old = columnNamed(table, name);
  const { typeName: node, raw_default: using, collClause } = required(nodeAs(def, 'ColumnDef'));
  if (viewsOnColumn(ddl, table, old).length > 0)
    throw new PgError('feature_not_supported', 'cannot alter type of a column used by a view or rule');
  if (columnsGeneratedFrom(ddl, table, old).length > 0)
    throw new PgError('feature_not_supported', 'cannot alter type of a column used by a generated column');
  const scope = rowScope(ddl.analyzer, 'transform expressions', table);
  const source = using
    ? expression(using, scope)
    : new Expr(SQL.column(undefined, old.name), old.type, { simple: true });
  const type = withRoomFor(collatedType(ddl, columnType(ddl, table, node), collClause), source.type);
  const converted = (value: Expr, what: string): string => {
    if (canCoerce(value.type, type, 'assignment')) return fit(scope, value, type, 'assignment').sql.text;
    const hint = `You might need to specify "USING ${old.name}::${typeName(type)}".`;
    throw new PgError(
      'datatype_mismatch',
      `${what} "${old.name}" cannot be cast automatically to type ${typeName(type)}`,
      { hint },
    );
  };
  const value = converted(source, 'column');
  const fallback = old.default && {
    ...old.default,
    sql: converted(
      ddl.analyzer.elsewhere(() => defaultValue(old, required(old.default), scope)),
      'default for column',
    ),
  };
  const retyped = withColumn(table, storeOf(table).newColumn({ ...old, type, default: fallback }));
  const after = withExpressions(retyped, (held) => {
    if (held.column || isNative(held.stored) || !usesColumn(ddl.analyzer, table, held, old.name)) return held.stored;
    const tree = treeOf(ddl.analyzer, table, held);
    if (!tree) throw unresolvable(table);
    return reread(ddl, retyped, held.stored, tree);
  });
  const views = new AffectedViews(ddl, viewsBeside(ddl, table), () => true);
  if (old.identity)
    configureSequence(ddl, identitySequence(ddl, table, old), [
      { DefElem: { defname: 'as', arg: { TypeName: required(node) } } },
    ]);
  checkForeignKeys(ddl, after, old.name);
  const keepsValues = value === quoteName(old.name) || (!using && isInteger(old.type) && isWidening(old.type, type));
  reshape(ddl, table, after, new Map(keepsValues ? [] : [[old.number, value]]));
  views.renew(ROW_CHANGE);
  for (const constraint of after.constraints.filter(
    ({ columns, unvalidated }) => !unvalidated && columns.includes(old.name),
  ))
    validateConstraint(ddl, after, constraint);
  for (const { table: child, key } of ddl.schema.referencesTo(after))
    if (using && key.referencedColumns.includes(old.name)) validateConstraint(ddl, child, key);
}
