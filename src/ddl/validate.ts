/** Checks the rows that a table already has against what is added to it. */

import { linksFrom, validate } from '../dml/foreign-key.js';
import { PgError } from '../pg/error.js';
import { quoteName } from '../pg/quote.js';
import type { Constraint, Index, Relation, RowRule } from '../schema/model.js';
import { readRows } from '../schema/stored-columns.js';
import { keyLabel, repeatedKeySql } from '../store/keys.js';
import type { Definition } from './definition.js';

export function validateNotNull(ddl: Definition, table: Relation, column: string, value = quoteName(column)): void {
  const message = `column "${column}" of relation "${table.name}" contains null values`;
  ddl.refuseIfAny(
    `SELECT 1 FROM ${table.sql} WHERE ${value} IS NULL`,
    () => new PgError('not_null_violation', message, { table: table.name, column }),
  );
}

export function validateIndex(ddl: Definition, table: Relation, index: Index): void {
  if (!index.unique || index.unenforced) return;
  ddl.lock(table);
  ddl.refuseIfAny(
    repeatedKeySql(index, readRows(table)),
    ([values]) =>
      new PgError('unique_violation', `could not create unique index "${index.name}"`, {
        detail: `Key (${keyLabel(index)})=(${values}) is duplicated.`,
        table: table.name,
        constraint: index.name,
      }),
  );
}

/** For a check or a foreign key that is already in the schema. */
export function validateConstraint(ddl: Definition, table: Relation, constraint: Constraint): void {
  const { name } = constraint;
  ddl.lock(table);
  if (constraint.kind === 'check' && constraint.enforced) {
    const message = `check constraint "${name}" of relation "${table.name}" is violated by some row`;
    ddl.refuseIfAny(
      `SELECT 1 FROM ${readRows(table)} WHERE NOT ${constraint.expression.sql}`,
      () => new PgError('check_violation', message, { table: table.name, constraint: name }),
    );
  }
  for (const link of linksFrom(ddl.schema, table).filter(({ key }) => key.oid === constraint.oid)) {
    ddl.steps.push((execution) => validate(execution.session.connection, link).then(() => undefined));
  }
}

export function validateRules(ddl: Definition, table: Relation, rules: readonly RowRule[]): void {
  for (const { broken, condition, message } of rules) {
    ddl.lock(table);
    ddl.refuseIfAny(
      `SELECT 1 FROM ${readRows(table)} WHERE ${broken}`,
      () => new PgError(condition, message, { table: table.name }),
    );
  }
}
