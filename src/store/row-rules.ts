/** What each row of a table must satisfy, where the server and not DuckDB sees to it. */

import { raiseSql } from '../engine/raise.js';
import { quoteName, quoteText } from '../pg/quote.js';
import type { CheckConstraint, Column, Relation, RowRule } from '../schema/model.js';
import { SQL, type Sql } from '../sql/fragment.js';
import type { Field } from '../types/sql-type.js';
import { domainRules } from './domain-rules.js';

/** DuckDB is not told of these, so that they can be added and dropped freely and call any function. */
export function checksOf({ constraints }: Relation): CheckConstraint[] {
  const checks = constraints.filter((constraint) => constraint.kind === 'check');
  return checks.filter(({ enforced, native }) => enforced && !native).toSorted((a, b) => (a.name < b.name ? -1 : 1));
}

export const checkMessage = (table: Relation, name: string): string =>
  `new row for relation "${table.name}" violates check constraint "${name}"`;

export const nullMessage = (table: Relation, column: string): string =>
  `null value in column "${column}" of relation "${table.name}" violates not-null constraint`;

export const columnDomainRules = ({ name, type }: Column): RowRule[] =>
  domainRules(type, SQL.column(undefined, name)).map((rule) => ({ ...rule, broken: rule.broken.text }));

/** All but the table's own constraints. */
export const otherRules = ({ columns, rules = [] }: Relation): RowRule[] => [
  ...columns.flatMap(columnDomainRules),
  ...rules,
];

export const checkRules = (table: Relation): RowRule[] => [...constraintRules(table), ...otherRules(table)];

export function constraintRules(table: Relation): RowRule[] {
  return checksOf(table).map(({ name, expression }) => ({
    broken: `NOT ${expression.sql}`,
    condition: 'check_violation',
    message: checkMessage(table, name),
  }));
}

export function nullRules(table: Relation, columns: readonly Column[] = table.columns): RowRule[] {
  return columns
    .filter(({ notNull }) => notNull)
    .map(({ name }) => ({
      broken: `${quoteName(name)} IS NULL`,
      condition: 'not_null_violation',
      message: nullMessage(table, name),
    }));
}

/** DuckDB finds a NULL by itself, but only after the checks, and PostgreSQL reports it first. */
export function insertRules(table: Relation): RowRule[] {
  const checks = checkRules(table);
  return checks.length > 0 ? [...nullRules(table), ...checks] : [];
}

/** CASE branches that fail a row if it breaks a rule. */
export function failureBranches(rules: readonly RowRule[]): Sql[] {
  return rules.map(
    ({ broken, condition, message }) => SQL`WHEN ${broken} THEN ${raiseSql(condition, quoteText(message))}`,
  );
}

/** The rows of a query that gives the table's columns. It fails on a row that breaks a rule. */
export function checkedRows(
  { columns: [first] }: { columns: readonly Field[] },
  rows: Sql,
  rules: readonly RowRule[],
): Sql {
  if (!first || rules.length === 0) return rows;
  const name = quoteName(first.name);
  return SQL`SELECT * REPLACE (CASE ${SQL.join(failureBranches(rules), ' ')} ELSE ${name} END AS ${name}) FROM (${rows})`;
}
