/**
 * The usual constant SQL/JSON paths as DuckDB's own operations: keys and indexes, then perhaps `[*]`, then perhaps a filter
 * that compares with constants. Each gives NULL for a document that it leaves to the host, such as one that lax mode unwraps.
 */

import { quoteText } from '../../pg/quote.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { doubleConstant } from '../../translate/coercion/numeric.js';
import { withValue } from '../../translate/evaluate-once.js';
import { Expr } from '../../translate/expr.js';
import { T } from '../../types/builtin.js';
import { JsonNumber } from '../../types/json/parse.js';
import type { Accessor, Path, Predicate } from '../../types/json/path-syntax.js';
import { quoteJson } from '../../types/json/print.js';
import { indexStep, keyStep, mentions, pathOf, printedAt, respacedOrNull, type Step } from './constant-path.js';
import { likeRegex } from './path-query.js';

type Start = '$' | '@';

/** Of a document or an item, which it repeats. */
type Compiled = (json: Expr) => Sql;

function stepOf(accessor: Accessor): Step | undefined {
  if (accessor.kind === 'member') return keyStep(accessor.name);
  const [[index, upper] = [], another] = accessor.kind === 'subscripts' ? accessor.ranges : [];
  const text = index?.kind === 'literal' && index.value instanceof JsonNumber ? index.value.text : '';
  return !upper && !another && /^\d{1,9}$/.test(text) ? indexStep(Number(text)) : undefined;
}

/** The plain steps that a path begins with, and the accessors after them. */
function leadingSteps(path: Path, start: Start): { steps: Step[]; rest: Accessor[] } | undefined {
  if (path.kind === start) return { steps: [], rest: [] };
  if (path.kind !== 'access' || path.start.kind !== start) return undefined;
  const steps: Step[] = [];
  for (const step of path.accessors.map(stepOf)) {
    if (!step) break;
    steps.push(step);
  }
  return { steps, rest: path.accessors.slice(steps.length) };
}

/** A path leads nowhere if one of its keys is not even in the text. */
function lacksKey(json: Expr, steps: readonly Step[]): Sql {
  const tests = steps.flatMap(({ key }) => (key === undefined ? [] : SQL`NOT ${mentions(json, `${quoteJson(key)}:`)}`));
  return tests.length > 0 ? SQL`(${SQL.join(tests, ' OR ')})` : SQL`false`;
}

const MIRRORED: Readonly<Record<string, string>> = {
  '==': '==',
  '!=': '!=',
  '<': '>',
  '<=': '>=',
  '>': '<',
  '>=': '<=',
};
const SHORT_INTEGER = /^-?\d{1,15}$/;

/** Of a scalar as DuckDB prints it. */
type ScalarTest = (printed: Sql) => Sql;

const stringTest =
  (holds: (text: Sql) => Sql): ScalarTest =>
  (printed) =>
    SQL`CASE WHEN starts_with(${printed}, '"') AND NOT contains(${printed}, '\\') THEN ${holds(SQL`${printed}[2:-2]`)} END`;

/** Floats that differ are in the order of their numbers, but equal ones prove little. */
function scalarTest(operator: string, literal: Path): ScalarTest | undefined {
  const symbol = operator === '==' ? '=' : operator;
  const value = literal.kind === 'literal' ? literal.value : null;
  if (typeof value === 'boolean')
    return (printed) =>
      SQL`CASE WHEN ${printed} IN ('true', 'false') THEN (${printed} = 'true') ${symbol} ${value} END`;
  if (typeof value === 'string') return stringTest((text) => SQL`${text} ${symbol} ${quoteText(value)}`);
  if (!(value instanceof JsonNumber) || !Number.isFinite(Number(value.text))) return undefined;
  const bound = doubleConstant(Number(value.text));
  const isSame = (printed: Sql): Sql =>
    SHORT_INTEGER.test(value.text) ? SQL`${printed} = '${value.text}'` : SQL`false`;
  return (printed) => SQL`CASE WHEN TRY_CAST(${printed} AS DOUBLE) <> ${bound} OR ${isSame(printed)}
    THEN CAST(${printed} AS DOUBLE) ${symbol} ${bound} END`;
}

/** The printed elements of the array at a path, or NULL. An element that is an array itself is printed as one. */
const elementsAt = (json: Expr, steps: readonly Step[]): Sql =>
  withValue(
    SQL`CAST(json_extract(${json}, ${pathOf(steps, '[*]')}) AS VARCHAR[])`,
    (all) => SQL`CASE WHEN len(${all}) > 0 THEN ${all} END`,
  );

/** True if any of the truths is, and false if all are. */
const anyOf = (truths: Sql): Sql =>
  withValue(
    truths,
    (all) => SQL`CASE WHEN list_contains(${all}, true) THEN true WHEN list_count(${all}) = len(${all}) THEN false END`,
  );

function tested(operand: Path, holds: ScalarTest | undefined, start: Start): Compiled | undefined {
  const { steps, rest = [] } = leadingSteps(operand, start) ?? {};
  const isOfElements = rest.length === 1 && rest[0]?.kind === 'elements';
  if (!steps || !holds || (rest.length > 0 && !isOfElements)) return undefined;
  if (steps.length === 0 && !isOfElements) return (json) => holds(SQL`CAST(${json} AS VARCHAR)`);
  return (json) => {
    const found = isOfElements
      ? anyOf(SQL`list_transform(${elementsAt(json, steps)}, lambda operand: ${holds(SQL`operand`)})`)
      : withValue(printedAt(json, steps), holds);
    return SQL`CASE WHEN ${lacksKey(json, steps)} THEN false ELSE ${found} END`;
  };
}

/** It is true or false only where the predicate is, so SQL's connectives serve for the path's. */
function truthOf(test: Predicate, start: Start): Compiled | undefined {
  if (test.kind === 'comparison') {
    const mirrored = MIRRORED[test.operator];
    if (!mirrored) return undefined;
    return (
      tested(test.left, scalarTest(test.operator, test.right), start) ??
      tested(test.right, scalarTest(mirrored, test.left), start)
    );
  }
  if (test.kind === 'regex') {
    const { re2 } = likeRegex(test.pattern, test.flags);
    return re2
      ? tested(
          test.operand,
          stringTest((text) => SQL`regexp_matches(${text}, ${quoteText(re2)})`),
          start,
        )
      : undefined;
  }
  if (test.kind === 'not') {
    const inner = truthOf(test.test, start);
    return inner && ((json) => SQL`(NOT ${inner(json)})`);
  }
  if (test.kind !== 'connective') return undefined;
  const [left, right] = [truthOf(test.left, start), truthOf(test.right, start)];
  return left && right && ((json) => SQL`(${left(json)} ${test.operator === '&&' ? 'AND' : 'OR'} ${right(json)})`);
}

export const compiledMatch = (path: Path): Compiled | undefined =>
  path.kind === 'comparison' || path.kind === 'regex' || path.kind === 'connective' || path.kind === 'not'
    ? truthOf(path, '$')
    : undefined;

interface Selection {
  readonly steps: readonly Step[];
  /** The printed items before the filter. */
  readonly candidates: Compiled;
  /** Whether the filter keeps a printed item. */
  readonly keeps?: (item: Sql) => Sql;
}

function selectionOf(path: Path): Selection | undefined {
  const { steps, rest = [] } = leadingSteps(path, '$') ?? {};
  const isOfElements = rest[0]?.kind === 'elements';
  const [filter, another] = rest.slice(isOfElements ? 1 : 0);
  const test = filter?.kind === 'filter' ? truthOf(filter.test, '@') : undefined;
  if (!steps || another || (filter && !test)) return undefined;
  const single: Compiled = (json) =>
    withValue(printedAt(json, steps), (item) => SQL`CASE WHEN ${item} IS NOT NULL THEN [${item}] END`);
  return {
    steps,
    candidates: isOfElements ? (json) => elementsAt(json, steps) : single,
    keeps: test && ((item) => SQL`CASE WHEN NOT starts_with(${item}, '[') THEN ${test(new Expr(item, T.text))} END`),
  };
}

export function compiledExists(path: Path): Compiled | undefined {
  const { steps, candidates, keeps } = selectionOf(path) ?? {};
  if (!steps || !candidates) return undefined;
  const found: Compiled = (json) =>
    keeps
      ? anyOf(SQL`list_transform(${candidates(json)}, lambda candidate: ${keeps(SQL`candidate`)})`)
      : SQL`nullif(${candidates(json)} IS NOT NULL, false)`;
  return (json) => SQL`CASE WHEN ${lacksKey(json, steps)} THEN false ELSE ${found(json)} END`;
}

/** The texts of the items. */
export function compiledItems(path: Path): Compiled | undefined {
  const { steps, candidates, keeps } = selectionOf(path) ?? {};
  if (!steps || !candidates) return undefined;
  // An empty text stands for an item that the filter drops.
  const text = respacedOrNull(SQL`candidate`);
  const each = keeps ? SQL`CASE ${keeps(SQL`candidate`)} WHEN true THEN ${text} WHEN false THEN '' END` : text;
  const settled = (texts: Sql): Sql =>
    SQL`CASE WHEN list_count(${texts}) = len(${texts}) THEN ${keeps ? SQL`list_filter(${texts}, lambda kept: kept <> '')` : texts} END`;
  return (json) => SQL`CASE WHEN ${lacksKey(json, steps)} THEN CAST([] AS VARCHAR[])
    ELSE ${withValue(SQL`list_transform(${candidates(json)}, lambda candidate: ${each})`, settled)} END`;
}
