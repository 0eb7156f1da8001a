/** Functions in FROM. */

import type { FuncCall, Node, RangeFunction } from '@pgsql/types';
import { PgError } from '../../pg/error.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { T } from '../../types/builtin.js';
import type { Field, SqlType } from '../../types/sql-type.js';
import { objectOf, withoutDomain } from '../../types/user-types.js';
import { NativeSyntax } from '../analyzer.js';
import { fieldOf } from '../coercion/text-io.js';
import { resolveType } from '../coercion/type-names.js';
import { Expr } from '../expr.js';
import { argumentsOf, nativeName, noFunction, resolveFunction } from '../expressions/calls.js';
import { typedExpression } from '../expressions/expression.js';
import { argumentsSql, samplesSql } from '../expressions/passthrough.js';
import { itemsOf, namesOf, nodeAs, nodesOf, qualifiedName, required } from '../parse/nodes.js';
import { emit } from '../routines/emit.js';
import type { Argument } from '../routines/overloads.js';
import { numberedColumns, type Scope } from '../scope.js';
import { withNamedOptions } from './reader-arguments.js';
import type { Source } from './relations.js';
import { columnName, selectList } from './targets.js';

/** One function's rows: as a LIST of `type`, or as a FROM item with `columns`, or both. */
interface Rows {
  readonly name: string;
  readonly column?: string;
  readonly type: SqlType;
  readonly list?: Sql;
  readonly table?: Sql;
  readonly member?: (value: Expr) => Expr;
}

function nativeRows(call: FuncCall, scope: Scope, args: readonly Argument[]): Rows | undefined {
  const { analyzer } = scope;
  const name = qualifiedName(namesOf(call.funcname));
  if (args.some(({ value }) => value.facts.parameter)) throw new NativeSyntax();
  const constants = args.every(({ value }) => !value.sql.tokens().some(({ kind }) => kind === 'column'));
  const answer = analyzer.ask(SQL`FROM ${nativeName(name)}(${(constants ? argumentsSql : samplesSql)(args)})`);
  if (answer instanceof PgError) {
    if (answer.condition === 'undefined_function') throw noFunction(scope, name, args, call.location);
    if (answer.condition === 'wrong_object_type') return undefined;
    throw answer;
  }
  // A file's columns may be others the next time.
  analyzer.uncacheable = true;
  analyzer.readsOutside = true;
  if (
    /^ducklake_|^(merge|expire|cleanup|flush|rewrite|set)_/.test(name.name) &&
    !/snapshots?$|table_|list_|options|settings/.test(name.name)
  )
    throw new NativeSyntax();
  return {
    name: name.name,
    type: { ...T.record, fields: answer },
    table: SQL`${nativeName(name)}(${argumentsSql(args)})`,
  };
}

const hasTypes = (fields: readonly Field[], wanted: readonly Field[]): boolean =>
  fields.map(({ type }) => type.oid).join() === wanted.map(({ type }) => type.oid).join();

function rowsOf(node: Node, definitions: readonly Field[] | undefined, scope: Scope): Rows {
  const call = nodeAs(node, 'FuncCall');
  const name = columnName(node);
  if (call) {
    const called = qualifiedName(namesOf(call.funcname));
    const args = argumentsOf(withNamedOptions(call, scope), scope);
    const found = resolveFunction(scope, called, args, call.location);
    const native = found ? undefined : nativeRows(call, scope, args);
    if (native) return native;
    if (found && found.routine.kind !== 'aggregate' && found.routine.kind !== 'window') {
      const { routine, returns } = found;
      if (returns.oid === T.record.oid && !returns.fields && !definitions) {
        throw scope.analyzer.error(
          'syntax_error',
          'a column definition list is required for functions returning "record"',
          call.location,
        );
      }
      if (definitions && (returns.oid !== T.record.oid || (returns.fields && !hasTypes(returns.fields, definitions))))
        throw scope.analyzer.error(
          returns.oid === T.record.oid ? 'datatype_mismatch' : 'syntax_error',
          `the column definition list does not suit the result of ${name}`,
          call.location,
        );
      const { member } = routine;
      const { sql, type } = emit(scope, routine, found.args, returns, { columnDefinitions: definitions, site: call });
      return {
        name,
        column: routine.column,
        type,
        list: routine.kind === 'set' ? sql : SQL`[${sql}]`,
        member: member && ((value) => member(value, ...found.args)),
        table: routine.table?.(scope.walker.call(scope, returns), ...found.args),
      };
    }
  }
  const value = typedExpression(node, scope);
  return { name, type: value.type, list: SQL`[${value}]` };
}

/** `unnest(a, b)` is short for one `unnest` of each. */
function callsOf(item: Node): Node[] {
  const call = nodeAs(item, 'FuncCall');
  if (!call || namesOf(call.funcname).at(-1) !== 'unnest') return [item];
  return (call.args ?? []).map((arg) => ({ FuncCall: { ...call, args: [arg] } }));
}

/** Lists are unnested side by side, the shorter ones padded with NULLs. */
function zipped(all: readonly Rows[], ordinality: boolean, left?: Sql, inputs: readonly Sql[] = [], pads = false): Sql {
  const lists = all.map(({ list }, index) => {
    if (list === undefined) throw new NativeSyntax();
    return SQL`${list} AS list${index}`;
  });
  const members = all.map((_, index) => SQL`unnest(list${index}) AS member${index}`);
  const count = `greatest(${all.map((_, index) => `len(list${index})`).join(', ')})`;
  const values = all.flatMap(({ type }, index) => {
    const member = new Expr(SQL`member${index}`, type);
    return type.fields?.map((_, field) => fieldOf(member, field)) ?? member;
  });
  if (ordinality) {
    members.push(SQL`unnest(generate_series(1, ${count})) AS place`);
    values.push(new Expr(SQL`place`, T.int8));
  }
  if (pads) members.push(SQL`unnest([NULL]) AS padding`);
  const listed = SQL`SELECT ${SQL.join([...inputs, ...lists])}${left ? SQL` FROM ${left}` : ''}`;
  const kept = left ? '*, ' : '';
  return SQL`SELECT ${kept}${selectList(values)} FROM (SELECT ${kept}${SQL.join(members)} FROM (${listed}))`;
}

export function functionSource(node: RangeFunction, outer: Scope): Source {
  const scope = { ...outer, clause: 'functions in FROM' };
  const fieldsOf = (nodes: readonly Node[] | undefined): Field[] | undefined =>
    nodes?.length
      ? nodesOf(nodes, 'ColumnDef').map(({ colname = '', typeName }) => ({
          name: colname,
          type: resolveType(scope.analyzer, required(typeName)),
        }))
      : undefined;
  const all = (node.functions ?? []).flatMap((entry) => {
    const [call, definitions] = itemsOf(entry);
    return callsOf(required(call)).map((one) => rowsOf(one, fieldsOf(node.coldeflist ?? itemsOf(definitions)), scope));
  });
  const first = required(all[0]);
  const isScalar = all.length === 1 && !first.type.fields;
  const columns = all.flatMap(
    ({ name, column, type }) =>
      type.fields ?? { name: column ?? (isScalar ? (node.alias?.aliasname ?? name) : name), type },
  );
  if (node.ordinality) columns.push({ name: 'ordinality', type: T.int8 });
  const rowTypes = all.flatMap(({ type }, at) => {
    const oid = type.fields && objectOf(withoutDomain(type));
    const start = all.slice(0, at).reduce((count, earlier) => count + (earlier.type.fields?.length ?? 1), 0);
    return oid === undefined ? [] : { oid, start };
  });
  const alias = scope.analyzer.alias();
  const from =
    all.length === 1 && first.table && !node.ordinality ? first.table : SQL`(${zipped(all, node.ordinality ?? false)})`;
  return {
    sql: SQL`${from} AS ${alias}(${columns.map((_, index) => `c${index + 1}`).join(', ')})`,
    alias,
    beside: all.every(({ list }) => list) ? (...left) => zipped(all, node.ordinality ?? false, ...left) : undefined,
    range: {
      name: first.name,
      isScalar: isScalar && !node.ordinality,
      columns: numberedColumns(alias, columns).map((column, index) =>
        index === 0 && first.member ? { ...column, expr: first.member(column.expr) } : column,
      ),
      rowTypes: rowTypes.length > 0 ? rowTypes : undefined,
    },
  };
}
