/** What a name in FROM stands for. */

import type { RangeVar } from '@pgsql/types';
import { LRUCache } from 'lru-cache';
import { PRIVATE_CATALOG } from '../../engine/api.js';
import { PgError } from '../../pg/error.js';
import { quoteName } from '../../pg/quote.js';
import { Authority } from '../../schema/authority.js';
import type { Column, ExactQuery, Relation, Sequence } from '../../schema/model.js';
import { nativeStateSql } from '../../schema/native-sequences.js';
import { isReadAsStored, readColumn } from '../../schema/stored-columns.js';
import { relationSql } from '../../schema/views.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { storeOf } from '../../store/stores.js';
import { T } from '../../types/builtin.js';
import { tidSql } from '../../types/codecs/tid.js';
import { type Analyzer, NativeSyntax } from '../analyzer.js';
import { resolved } from '../coercion/coerce.js';
import { fromExact, withoutKey, withScale } from '../coercion/numeric.js';
import { constant, Expr } from '../expr.js';
import type { SystemRelation } from '../library.js';
import { displayName, nodeAs, relationName, required } from '../parse/nodes.js';
import { parseStatement, quoteIfNeeded } from '../parse/parser.js';
import { detachedScope, namedColumns, numberedColumns, type Range, type Scope } from '../scope.js';
import { locksRows } from './locking.js';
import { finish, select } from './select.js';
import { queryOf } from './view-query.js';

const MAX_KEPT_COLUMNS = 8192;

/** A FROM item, with its alias, and the range that it gives. */
export interface Source {
  readonly sql: Sql;
  readonly alias?: string;
  readonly range: Range;
  /** For a lateral item: its rows for each row of `left` in turn, with `inputs` beside them. `pads` keeps a row that gets none. */
  readonly beside?: (left: Sql, inputs: readonly Sql[], pads: boolean) => Sql;
}

export function missingRelation(analyzer: Analyzer, node: RangeVar): PgError {
  const name = relationName(node);
  // With a lake, a bare name no longer reaches the user's own tables.
  const own =
    name.schema === undefined && analyzer.session.schema.findRelation({ ...name, schema: PRIVATE_CATALOG }, []);
  return analyzer.error('undefined_table', `relation "${displayName(name)}" does not exist`, node.location, {
    hint:
      own && own.namespace.catalog !== analyzer.session.schema.defaultCatalog
        ? `Your private database has a relation of that name: write ${PRIVATE_CATALOG}.${quoteIfNeeded(own.name)}.`
        : undefined,
  });
}

/** One of the user's relations. */
export function userRelation(analyzer: Analyzer, node: RangeVar): Relation {
  const { session } = analyzer;
  const relation = session.schema.findRelation(relationName(node), session.searchPath);
  if (relation) return relation;
  if (!analyzer.registry.relation(relationName(node), session)) throw missingRelation(analyzer, node);
  throw new PgError('insufficient_privilege', `permission denied: "${node.relname}" is a system catalog`);
}

const systemColumnsOf = (table: Relation, alias: string): Range['systemColumns'] => [
  { name: 'tableoid', expr: constant(T.oid, table.oid) },
  { name: 'ctid', expr: new Expr(tidSql(storeOf(table).rowIdSql(table, alias)), T.tid) },
  { name: 'rowid', expr: new Expr(SQL`${alias}.rowid`, T.int8, { simple: true }) },
];

/** By a table's columns and its alias. Statements use the same few aliases, and most columns of a wide table go unused. */
const columnValues = new LRUCache<string, { readonly of: Relation['columns']; readonly values: readonly Expr[] }>({
  maxSize: MAX_KEPT_COLUMNS,
  sizeCalculation: ({ values }) => values.length + 1,
});

function valuesOf({ oid, columns }: Relation, alias: string | undefined): readonly Expr[] {
  const key = `${oid} ${alias ?? ''}`;
  const known = columnValues.get(key);
  if (known?.of === columns) return known.values;
  const read = (column: Column): Sql =>
    // Without an alias, the expression is one that is stored, and is computed over values that have been read.
    alias && !isReadAsStored(column) ? readColumn(alias, column) : SQL.column(alias, column.name);
  const values = columns.map((column) => new Expr(read(column), column.type, { simple: true }));
  columnValues.set(key, { of: columns, values });
  return values;
}

export function tableRange(table: Relation, alias: string | undefined, name = table.name): Range {
  const values = valuesOf(table, alias);
  return {
    name,
    table,
    columns: table.columns.map((column, index) => ({
      name: column.name,
      source: { tableOid: table.oid, columnNumber: column.number },
      expr: required(values[index]),
    })),
    systemColumns: table.kind === 'view' || !alias ? [] : systemColumnsOf(table, alias),
  };
}

function systemSource(outer: Scope, relation: SystemRelation, alias: string): Source {
  const { analyzer } = outer;
  const { name, oid } = relation;
  const systemColumns = [{ name: 'tableoid', expr: constant(T.oid, oid) }];
  analyzer.readsOutside = true;
  if ('sql' in relation) {
    const computed = relation.computed?.(alias) ?? {};
    const columns = namedColumns(alias, relation.columns).map((column) => {
      const sql = computed[column.name];
      return sql ? { ...column, expr: new Expr(sql, column.expr.type) } : column;
    });
    // Tools compare it between visits, so it changes when the row does.
    const xmin = { name: 'xmin', expr: new Expr(SQL`CAST(hash(${alias}) % 2147483645 + 3 AS UINTEGER)`, T.xid) };
    return { sql: SQL`${relation.sql} AS ${alias}`, range: { name, systemColumns: [...systemColumns, xmin], columns } };
  }
  const scope = detachedScope(outer, 'SELECT');
  const view = analyzer.elsewhere(() =>
    finish(scope, select(required(nodeAs(parseStatement(relation.definition), 'SelectStmt')), scope)),
  );
  return { sql: SQL`(${view.sql}) AS ${alias}`, range: { name, columns: numberedColumns(alias, view.columns) } };
}

function sequenceSource(sequence: Sequence, alias: string): Source {
  const { name, oid, native } = sequence;
  const state = native ? nativeStateSql(sequence) : `duckgres_sequence_state(${oid})`;
  const fields = [
    { name: 'last_value', type: T.int8 },
    { name: 'log_cnt', type: T.int8 },
    { name: 'is_called', type: T.bool },
  ];
  const sql = SQL`(SELECT state[1] AS c1, CAST(0 AS BIGINT) AS c2, state[2] = 1 AS c3
    FROM (SELECT ${state} AS state)) AS ${alias}`;
  return { sql, range: { name, columns: numberedColumns(alias, fields) } };
}

function exactSource(view: Relation, { sql, columns }: ExactQuery, alias: string): Source {
  const range = tableRange(view, alias);
  const at = (number: number): Sql => SQL.numberedColumn(alias, number);
  const exact = range.columns.map((column, index) => {
    const [form, plain] = [columns[index], new Expr(at(index + 1), column.expr.type, { simple: true })];
    const expr =
      form === 'digits'
        ? fromExact(plain.sql, [])
        : typeof form === 'number'
          ? withScale(plain, at(form), Infinity)
          : plain;
    return { ...column, expr };
  });
  return { sql: SQL`(${sql}) AS ${alias}`, range: { ...range, columns: exact } };
}

/** The rows to lock are reported under numbers that belong to one statement, so such a view is translated anew for each. */
function lockingSource(view: Relation, outer: Scope, alias: string): Source {
  const { analyzer } = outer;
  const scope = detachedScope(outer, 'SELECT');
  const { sql } = analyzer.underPath(view.definition?.tree?.searchPath ?? analyzer.session.searchPath, () =>
    analyzer.elsewhere(() =>
      finish(scope, select(queryOf(view), scope), (_, value) => withoutKey(resolved(scope, value))),
    ),
  );
  const names = view.columns.map(({ name }) => quoteName(name));
  return { sql: SQL`(${sql}) AS ${alias}(${names.join(', ')})`, range: tableRange(view, alias) };
}

function namedSource(node: RangeVar, scope: Scope, alias: string): Source {
  const { analyzer } = scope;
  const { session } = analyzer;
  const name = relationName(node);
  const common = name.schema === undefined ? scope.tables.get(name.name) : undefined;
  if (common?.isRecursing) scope.level.isRecursiveTerm = true;
  if (common) {
    const columns = numberedColumns(alias, common.columns);
    const systemColumns = columns.splice(columns.length - (common.hidden ?? 0));
    return { sql: SQL`${common.sql} AS ${alias}`, range: { name: name.name, columns, systemColumns } };
  }
  const system = analyzer.registry.relation(name, session);
  if (system?.showsDefinitions) analyzer.showsDefinitions = true;
  if (system) return systemSource(scope, system, alias);
  const table = session.schema.findRelation(name, session.searchPath);
  if (table) {
    analyzer.used.add(table.oid);
    if (table.kind === 'view') analyzer.readsOutside = true;
    if (table.unpopulated) {
      throw new PgError(
        'object_not_in_prerequisite_state',
        `materialized view "${table.name}" has not been populated`,
        { hint: 'Use the REFRESH MATERIALIZED VIEW command.' },
      );
    }
    if (locksRows(table)) return lockingSource(table, scope, alias);
    if (table.definition?.exact) return exactSource(table, table.definition.exact, alias);
    return { sql: SQL`${relationSql(session.schema, table)} AS ${alias}`, range: tableRange(table, alias) };
  }
  const sequence = session.schema.findAnySequence(name, session.searchPath);
  // Nothing can be granted on one of DuckDB's own.
  if (sequence?.native && new Authority(session).isRestricted)
    throw new PgError('insufficient_privilege', `permission denied for sequence ${sequence.name}`);
  if (sequence) return sequenceSource(sequence, alias);
  // DuckDB reads a file by its name, and has views of its own.
  if (name.schema === undefined && /^duckdb_|\.(parquet|csv|tsv|json\w*|ndjson)(\.gz|\.zst)?$/.test(name.name))
    throw new NativeSyntax();
  throw missingRelation(analyzer, node);
}

export function relationSource(node: RangeVar, scope: Scope): Source {
  const alias = scope.analyzer.alias();
  return { ...namedSource(node, scope, alias), alias };
}
