import type { CaseExpr, CoalesceExpr, MinMaxExpr } from '@pgsql/types';
import { SQL, type Sql } from '../../sql/fragment.js';
import { T } from '../../types/builtin.js';
import { isUnknown } from '../coercion/casts.js';
import { condition, resolved } from '../coercion/coerce.js';
import { unify } from '../coercion/common-type.js';
import { isVarying } from '../coercion/numeric.js';
import { choiceFacts } from '../coercion/numeric-choice.js';
import { estimateOf } from '../coercion/numeric-estimate.js';
import { isCheap } from '../coercion/numeric-formula.js';
import { constant, derived, Expr, mapList, sharingIfLong } from '../expr.js';
import { locationOf, nodesOf, required } from '../parse/nodes.js';
import type { Guard, Scope } from '../scope.js';
import { compare, hasSortKey, orderKey } from './comparison.js';
import { expression } from './expression.js';
import { guardedBy } from './guards.js';

/** An expression that gives one of `options`. */
function choice(
  scope: Scope,
  options: readonly Expr[],
  construct: string,
  write: (options: readonly (Expr | Sql)[]) => Sql,
  location?: number,
): Expr {
  const sets = options.some(({ facts }) => facts.isSet);
  if (sets)
    throw scope.analyzer.error(
      'feature_not_supported',
      `set-returning functions are not allowed in ${construct}`,
      location,
    );
  const { type, values } = unify(scope, options, construct, location);
  return derived(write(values), type, values, choiceFacts(type, options, values, write, construct === 'COALESCE'));
}

export function caseExpression({ arg, args, defresult, location }: CaseExpr, scope: Scope): Expr {
  const subject = arg && resolved(scope, expression(arg, scope));
  const sets = scope.level.setFunctions;
  const branches: { test: Expr; result: Expr; location: number | undefined }[] = [];
  const guardOf = (test: Expr, holds: boolean): Guard => ({
    holds,
    test: subject ? compare(scope, '=', subject, test) : condition(scope, test, 'CASE/WHEN'),
  });
  const after = (count: number): Scope =>
    guardedBy(scope, () => branches.slice(0, count).map(({ test }) => guardOf(test, false)));
  for (const when of nodesOf(args, 'CaseWhen')) {
    const reached = after(branches.length);
    const test = expression(required(when.expr), reached);
    const result = expression(
      required(when.result),
      guardedBy(reached, () => [guardOf(test, true)]),
    );
    branches.push({ test, result, location: locationOf(when.expr) });
  }
  const otherwise = defresult ? expression(defresult, after(branches.length)) : constant(T.unknown, null);
  if (scope.level.setFunctions > sets)
    throw scope.analyzer.error('feature_not_supported', 'set-returning functions are not allowed in CASE', location);
  const write = ([last, ...results]: readonly (Expr | Sql)[]): Sql => {
    const body = (value?: Expr): Sql => {
      const tests = branches.map(({ test, location: at }) =>
        value ? compare(scope, '=', value, test, at) : condition(scope, test, 'CASE/WHEN', at),
      );
      return SQL`CASE ${SQL.join(
        tests.map((test, index) => SQL`WHEN ${test} THEN ${results[index]}`),
        ' ',
      )} ELSE ${last} END`;
    };
    return subject ? sharingIfLong([subject], body) : body();
  };
  const { sql, type, facts } = choice(
    scope,
    [otherwise, ...branches.map(({ result }) => result)],
    'CASE',
    write,
    location,
  );
  const tests = [subject, ...branches.map(({ test }) => test)];
  const volatile = facts.volatile || tests.some((test) => test?.facts.volatile);
  const repeatsTests = tests.every((test) => test?.isRepeatable ?? true);
  return new Expr(sql, type, { ...facts, volatile, carrying: repeatsTests ? facts.carrying : undefined });
}

export function coalesce({ args = [], location }: CoalesceExpr, scope: Scope): Expr {
  const values: Expr[] = [];
  const isNull = (value: Expr): Guard => ({ holds: true, test: derived(SQL`(${value} IS NULL)`, T.bool, [value]) });
  for (const [index, node] of args.entries())
    values.push(
      expression(
        node,
        guardedBy(scope, () => values.slice(0, index).map(isNull)),
      ),
    );
  return choice(scope, values, 'COALESCE', (options) => SQL`coalesce(${SQL.join(options)})`, location);
}

export function extreme({ op, args = [], location }: MinMaxExpr, scope: Scope): Expr {
  const name = op === 'IS_GREATEST' ? 'GREATEST' : 'LEAST';
  const options = args.map((node) => expression(node, scope));
  const { type, values } = unify(scope, options, name, location);
  const [first, second, third] = options.map((option, index) => (isUnknown(option.type) ? values[index] : option));
  if (isVarying(type) && first && second && !third && isCheap(first) && isCheap(second)) {
    // An estimate mostly tells which it is, so only that one gets digits. Of equal values, it is the first.
    const { sql: wins } = compare(scope, op === 'IS_GREATEST' ? '>' : '<', second, first);
    const isSecond = SQL`coalesce(${wins}, ${estimateOf(first).value} IS NULL)`;
    return choice(scope, options, name, ([a, b]) => SQL`CASE WHEN ${isSecond} THEN ${b} ELSE ${a} END`, location);
  }
  if (hasSortKey(type)) {
    const keyed = mapList(
      SQL`list_filter([${SQL.join(values)}], lambda item: item IS NOT NULL)`,
      type,
      (item) => SQL`{key: ${orderKey(item)}, value: ${item}}`,
    );
    return derived(SQL`(list_${op === 'IS_GREATEST' ? 'max' : 'min'}(${keyed})).value`, type, values);
  }
  // DuckDB would compare enums as text.
  const sql = type.labels
    ? SQL`list_${op === 'IS_GREATEST' ? 'max' : 'min'}([${SQL.join(values)}])`
    : SQL`${name}(${SQL.join(values)})`;
  const ofWinner = (standIns: readonly Sql[]): Sql =>
    SQL`CASE ${sql} ${SQL.join(
      standIns.map((standIn, index) => SQL`WHEN ${values[index]} THEN ${standIn}`),
      ' ',
    )} END`;
  return derived(sql, type, values, choiceFacts(type, options, values, ofWinner));
}
