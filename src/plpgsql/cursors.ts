/** A cursor variable holds the name of one of the session's cursors. */

import { PgError } from '../pg/error.js';
import { quoteName } from '../pg/quote.js';
import type { CursorCall, Name, Source } from '../translate/procedural/syntax.js';
import { T } from '../types/builtin.js';
import type { Frame, Variable } from './frame.js';
import type { Outcome } from './sql-runner.js';

async function bindArguments(
  frame: Frame,
  { cursor: definition }: Variable,
  { cursor, args }: CursorCall,
): Promise<void> {
  const { parameters = [] } = definition ?? {};
  const mismatch = (amount: string): PgError =>
    new PgError('syntax_error', `${amount} arguments for cursor "${cursor.at(-1)}"`);
  if (args.length > parameters.length) throw mismatch('too many');
  const variables: Variable[] = [];
  for (const [index, { name, type: spec }] of parameters.entries()) {
    const arg = args.find((other, at) => (other.name === undefined ? at === index : other.name === name));
    if (!arg) throw mismatch('not enough');
    const type = await frame.typeOf(spec);
    variables.push({ type, value: await frame.valueAs(arg.value, type) });
  }
  for (const [index, variable] of variables.entries()) frame.define([parameters[index]?.name], variable);
}

function cursorVariable(frame: Frame, name: Name): Variable {
  const variable = frame.variable(name);
  if (variable.type.oid === T.refcursor.oid) return variable;
  throw new PgError('datatype_mismatch', `variable "${name.at(-1)}" must be of type cursor or refcursor`);
}

export function openCursor(frame: Frame, call: CursorCall & { source?: Source; scroll?: string }): Promise<void> {
  const variable = cursorVariable(frame, call.cursor);
  const { cursor } = variable;
  const source = cursor ? { sql: cursor.query } : call.source;
  if (!source || (cursor && call.source))
    throw new PgError('syntax_error', 'only a cursor that is not bound takes FOR and a query');
  if (variable.isConstant && variable.value.value === null)
    throw new PgError('error_in_assignment', `variable "${call.cursor.at(-1)}" is declared CONSTANT`);
  return frame.within(undefined, async () => {
    await bindArguments(frame, variable, call);
    const name = String(variable.value.value ?? frame.runner.newCursorName());
    await frame.run(source, `DECLARE ${quoteName(name)} ${cursor?.scroll ?? call.scroll ?? ''} CURSOR FOR `);
    variable.value = { type: T.refcursor, value: name };
  });
}

/** Runs a statement that ends in the cursor's name. */
export function onCursor(frame: Frame, command: string, cursor: Name): Promise<Outcome> {
  const { value } = cursorVariable(frame, cursor).value;
  if (value === null) throw new PgError('null_value_not_allowed', `cursor variable "${cursor.at(-1)}" is null`);
  return frame.run({ sql: `${command} ${quoteName(String(value))}` });
}
