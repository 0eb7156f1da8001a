/** The SQL within a routine's body. */

import type { Node, SelectStmt, TypeName } from '@pgsql/types';
import { LRUCache } from 'lru-cache';
import { PgError } from '../../pg/error.js';
import { rowTypeOf } from '../../schema/row-type.js';
import type { SqlType } from '../../types/sql-type.js';
import type { Analyzer } from '../analyzer.js';
import { resolveType } from '../coercion/type-names.js';
import { findAll, namesOf, nodeAs, qualifiedName, required } from '../parse/nodes.js';
import { parseExpression, parsePostgres } from '../parse/parser.js';
import type { ParsedStatement } from '../plan.js';
import type { Name, TypeSpec } from './syntax.js';

export interface Embedded extends ParsedStatement {
  readonly node: Node;
  /** The names in it that could be those of variables. */
  readonly names: readonly Name[];
}

/** `$1` is one more name of a variable. */
function withNamedParameters(_: string, value: Node): Node {
  const parameter = value && typeof value === 'object' ? nodeAs(value, 'ParamRef') : undefined;
  if (!parameter) return value;
  return { ColumnRef: { fields: [{ String: { sval: `$${parameter.number}` } }], location: parameter.location } };
}

const parsed = new LRUCache<string, readonly Embedded[]>({ max: 2000 });

export function embeddedStatements(source: string): readonly Embedded[] {
  const statements =
    parsed.get(source) ??
    parsePostgres(source).map(({ stmt, stmt_location: offset = 0, stmt_len: length }) => {
      const node: Node = JSON.parse(JSON.stringify(stmt), withNamedParameters);
      const text = Buffer.from(source).toString('utf8', offset, length ? offset + length : undefined);
      return { source, text, offset, node, names: findAll(node, 'ColumnRef').map(({ fields }) => namesOf(fields)) };
    });
  parsed.set(source, statements);
  return statements;
}

export const embedded = (sql: string): Embedded => required(embeddedStatements(sql)[0]);

const NOT_CLAUSES = ['targetList', 'limitOption', 'op'];

/** Whether it is a select list and no more. */
export const isBareSelect = (query: SelectStmt): boolean =>
  Object.keys(query).every((clause) => NOT_CLAUSES.includes(clause));

const typeNames = new LRUCache<string, TypeName>({ max: 500 });

export function columnTypeOf({ session }: Analyzer, name: Name): SqlType {
  const table = session.schema.findRelation(qualifiedName(name.slice(0, -1)), session.searchPath);
  const column = table?.columns.find((candidate) => candidate.name === name.at(-1));
  if (column) return column.type;
  if (table)
    throw new PgError('undefined_column', `column "${name.at(-1)}" of relation "${table.name}" does not exist`);
  if (name.length === 1) throw new PgError('syntax_error', `invalid type name "${name.join('.')}%TYPE"`);
  throw new PgError('undefined_table', `relation "${name.slice(0, -1).join('.')}" does not exist`);
}

/** `typeOfVariable` serves `%TYPE`. */
export function declaredType(
  analyzer: Analyzer,
  spec: TypeSpec,
  typeOfVariable: (name: Name) => SqlType | undefined,
): SqlType {
  if (spec.kind === 'named') {
    const name =
      typeNames.get(spec.text) ?? required(nodeAs(parseExpression(`CAST(NULL AS ${spec.text})`), 'TypeCast')?.typeName);
    typeNames.set(spec.text, name);
    return analyzer.elsewhere(() => resolveType(analyzer, name));
  }
  if (spec.kind === 'like') return typeOfVariable(spec.name) ?? columnTypeOf(analyzer, spec.name);
  const table = analyzer.session.schema.findRelation(qualifiedName(spec.name), analyzer.session.searchPath);
  if (!table) throw new PgError('undefined_table', `relation "${spec.name.join('.')}" does not exist`);
  return rowTypeOf(table);
}
