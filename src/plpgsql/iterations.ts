/** What loops go over. Each sets the loop's variables, and then yields. */

import { PgError } from '../pg/error.js';
import { typeName } from '../translate/coercion/coerce.js';
import { findAll } from '../translate/parse/nodes.js';
import { embeddedStatements } from '../translate/procedural/embedded.js';
import type { Iteration, Name, Step } from '../translate/procedural/syntax.js';
import { arrayOf, T } from '../types/builtin.js';
import { isList } from '../types/codecs/contract.js';
import type { Value } from '../types/sql-type.js';
import { onCursor, openCursor } from './cursors.js';
import type { Frame } from './frame.js';
import { asParameter, fieldsOf, firstRow, nullOf, type Row, rowsOf, rowValue } from './values.js';

type Over<Kind extends Iteration['over']> = Iteration & { readonly over: Kind };

const BOUNDS = ['lower bound', 'upper bound', 'BY value'];

async function* integers(frame: Frame, { counter, bounds, reverse }: Over<'integers'>): AsyncIterable<void> {
  const numbers: number[] = [];
  for (const [index, bound] of bounds.entries()) {
    const { value } = await frame.valueAs(bound, T.int4);
    if (value === null) throw new PgError('null_value_not_allowed', `${BOUNDS[index]} of FOR loop cannot be null`);
    numbers.push(Number(value));
  }
  const [first = 0, last = 0, step = 1] = numbers;
  if (step <= 0) throw new PgError('invalid_parameter_value', 'BY value of FOR loop must be greater than zero');
  const variable = frame.define([counter], { type: T.int4, value: nullOf(T.int4) });
  for (let value = first; reverse ? value >= last : value <= last; value += reverse ? -step : step) {
    variable.value = { type: T.int4, value };
    yield;
  }
}

/** Whether any statement in these steps says WHERE CURRENT OF. */
function writesCurrentRow(steps: unknown): boolean {
  if (typeof steps !== 'object' || steps === null) return false;
  if (!('sql' in steps) || typeof steps.sql !== 'string') return Object.values(steps).some(writesCurrentRow);
  return (
    findAll(
      embeddedStatements(steps.sql).map(({ node }) => node),
      'CurrentOfExpr',
    ).length > 0
  );
}

async function* oneByOne(frame: Frame, cursor: Name): AsyncIterable<Row> {
  for (;;) {
    const outcome = await onCursor(frame, 'FETCH FROM', cursor);
    const row = await firstRow(outcome, frame.format);
    if (outcome.rowCount === 0) return;
    yield row;
  }
}

/** The rows are fetched at once, so that the body may commit, unless it needs the cursor to stand on each. */
async function* cursorRows(frame: Frame, loop: Over<'cursor'>, body: readonly Step[]): AsyncIterable<void> {
  const cursor = frame.variable(loop.cursor);
  const { value: name } = cursor;
  const close = async (): Promise<void> => {
    await onCursor(frame, 'CLOSE', loop.cursor);
    cursor.value = name;
  };
  await openCursor(frame, loop);
  const all = writesCurrentRow(body) ? undefined : await onCursor(frame, 'FETCH ALL FROM', loop.cursor);
  if (all) await close();
  const record = frame.define([loop.record], { type: T.record, value: nullOf(T.record) });
  try {
    for await (const row of all ? rowsOf(all, frame.format) : oneByOne(frame, loop.cursor)) {
      record.value = rowValue(row);
      yield;
    }
  } finally {
    if (!all) await close();
  }
}

async function* elements(frame: Frame, { targets, slice, array }: Over<'array'>): AsyncIterable<void> {
  const { type, value } = await frame.value(array);
  const { element, dimensions = 1 } = type;
  if (value === null) throw new PgError('null_value_not_allowed', 'FOREACH expression must not be null');
  if (!element)
    throw new PgError('datatype_mismatch', `FOREACH expression must yield an array, not type ${typeName(type)}`);
  if (!(slice >= 0 && slice <= dimensions))
    throw new PgError('array_subscript_error', `slice dimension (${slice}) is out of the valid range 0..${dimensions}`);
  const [target = [], second] = targets;
  if (slice > 0 !== (frame.variable(target).type.element !== undefined)) {
    const rule = slice > 0 ? '... SLICE loop variable must' : 'loop variable must not';
    throw new PgError('datatype_mismatch', `FOREACH ${rule} be of an array type`);
  }
  let items: readonly Value[] = [value];
  for (let depth = dimensions; depth > slice; depth--) items = items.flatMap((item) => (isList(item) ? item : []));
  for (const item of items) {
    const one = asParameter({ type: slice > 0 ? arrayOf(element, slice) : element, value: item }, frame.format);
    await (second ? frame.assignRow(targets, fieldsOf(one)) : frame.assign(target, one));
    yield;
  }
}

export async function* iterations(frame: Frame, iteration: Iteration, body: readonly Step[]): AsyncIterable<void> {
  switch (iteration.over) {
    case 'condition':
      while (iteration.test === undefined || (await frame.isTrue(iteration.test))) yield;
      return;
    case 'integers':
      return yield* integers(frame, iteration);
    case 'cursor':
      return yield* cursorRows(frame, iteration, body);
    case 'array':
      return yield* elements(frame, iteration);
    case 'rows': {
      const outcome = await frame.run(iteration.source);
      const { columns } = outcome;
      if (!columns) throw new PgError('invalid_cursor_definition', 'cannot loop over a statement that gives no rows');
      if (outcome.rowCount === 0)
        await frame.assignRow(
          iteration.targets,
          columns.map(({ name, type }) => ({ name, ...nullOf(type) })),
        );
      for await (const row of rowsOf(outcome, frame.format)) yield await frame.assignRow(iteration.targets, row);
    }
  }
}
