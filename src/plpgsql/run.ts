/** The ways into the interpreter: a DO block, a function or procedure, and a trigger. */

import { PgError, toPgError } from '../pg/error.js';
import type { UserFunction } from '../schema/model.js';
import { allParameters, isInput, isOutput, outputFields } from '../schema/routines.js';
import { typeName } from '../translate/coercion/coerce.js';
import { required } from '../translate/parse/nodes.js';
import { embeddedStatements } from '../translate/procedural/embedded.js';
import { reportShadow } from '../translate/procedural/extra-checks.js';
import { parseProgram } from '../translate/procedural/parse.js';
import { validate } from '../translate/procedural/validate.js';
import type { TriggerCall } from '../translate/routine-host.js';
import { returnTypeMismatch } from '../translate/user-routines/inline-sql.js';
import { T } from '../types/builtin.js';
import type { SqlType, TypedValue } from '../types/sql-type.js';
import { Frame } from './frame.js';
import { Interpreter } from './interpreter.js';
import { Results } from './results.js';
import type { Outcome, SqlRunner } from './sql-runner.js';
import { asParameter, isRow, nullOf, rowsOf, rowValue } from './values.js';

const VOID: TypedValue = { type: T.void, value: '' };

/** Adds the routine to an error's context. A position would count from the start of an inner statement. */
function inContext(context: string): (cause: unknown) => never {
  return (cause) => {
    const { condition, message, fields } = toPgError(cause);
    const where = fields.where === undefined ? context : `${fields.where}\n${context}`;
    throw new PgError(condition, message, { ...fields, position: undefined, where });
  };
}

const signatureOf = ({ name, parameters }: UserFunction): string =>
  `${name}(${parameters.map(({ type }) => typeName(type))})`;

const missingReturn = (what: string): PgError =>
  new PgError('function_executed_no_return_statement', `control reached end of ${what} without RETURN`);

export async function runBlock(body: string, runner: SqlRunner): Promise<void> {
  const program = parseProgram(body);
  const name = 'inline_code_block';
  validate(program, {
    name,
    variables: [],
    returns: 'void',
    hasOutputs: false,
    onShadow: (shadowed) => reportShadow(runner.session, shadowed),
  });
  const frame = new Frame(runner, name, program.conflict);
  await new Interpreter(frame, new Results(frame, T.void), () => VOID)
    .run(program.block)
    .catch(inContext(`PL/pgSQL function ${name}`));
}

async function runPlpgsql(
  runner: SqlRunner,
  routine: UserFunction,
  args: readonly TypedValue[],
): Promise<TypedValue[]> {
  const { name, returns, returnsSet, isProcedure } = routine;
  const program = parseProgram(routine.body);
  const frame = new Frame(runner, name, program.conflict);
  const [parameters, inputs] = [allParameters(routine), [...args]];
  const variables = parameters.flatMap((parameter, index) => {
    const given = isInput(parameter) || isProcedure ? inputs.shift() : undefined;
    const value = given && isInput(parameter) ? given : nullOf(parameter.type);
    const variable = frame.define([parameter.name, `$${index + 1}`], { type: parameter.type, value });
    return isOutput(parameter) ? [variable] : [];
  });
  frame.define(['$0'], { type: returns, value: nullOf(returns) });
  const outputs = (): TypedValue => {
    const row = outputFields(parameters).map((field, index) => ({
      ...required(variables[index]).value,
      name: field.name,
    }));
    return row.length > 1 || isProcedure ? rowValue(row) : required(row[0]);
  };
  const results = new Results(frame, returns);
  await new Interpreter(frame, results, outputs).run(program.block);
  if (returnsSet || results.rows.length > 0) return results.rows;
  if (variables.length > 0) return [outputs()];
  if (returns.oid === T.void.oid) return [VOID];
  throw missingReturn('function');
}

async function runSql(runner: SqlRunner, routine: UserFunction, args: readonly TypedValue[]): Promise<TypedValue[]> {
  const { name, returns, returnsSet, isProcedure } = routine;
  const frame = new Frame(runner, name, 'use_column');
  const all = isProcedure ? allParameters(routine) : routine.parameters;
  const inputs = all.flatMap((parameter, index) =>
    isInput(parameter) ? [{ ...parameter, value: required(args[index]) }] : [],
  );
  for (const [index, { name: own, type, value }] of inputs.entries())
    frame.define([own, `$${index + 1}`], { type, value });
  let outcome: Outcome = { rowCount: 0 };
  for (const statement of embeddedStatements(routine.body)) {
    outcome.rows?.close();
    outcome = await frame.runEmbedded(statement);
  }
  const results = new Results(frame, returns);
  try {
    if (returns.oid === T.void.oid) return returnsSet ? [] : [nullOf(returns)];
    if (!fitsColumns(returns, outcome)) throw returnTypeMismatch(returns);
    for await (const row of rowsOf(outcome, frame.format)) {
      await results.addRow(row);
      if (!returnsSet) break;
    }
  } finally {
    outcome.rows?.close();
  }
  return returnsSet || results.rows.length > 0 ? results.rows : [nullOf(returns)];
}

function fitsColumns(returns: SqlType, { columns = [] }: Outcome): boolean {
  if (columns.length === 1 && (!isRow(returns) || columns[0]?.type.fields)) return true;
  return isRow(returns) && columns.length > 0 && columns.length === (returns.fields ?? columns).length;
}

/** Gives the rows of a set, or else one value. `routine` has no polymorphic types. */
export function runRoutine(
  runner: SqlRunner,
  routine: UserFunction,
  args: readonly TypedValue[],
): Promise<TypedValue[]> {
  if (routine.language !== 'plpgsql')
    return runSql(runner, routine, args).catch(inContext(`SQL function "${routine.name}"`));
  return runPlpgsql(runner, routine, args).catch(inContext(`PL/pgSQL function ${signatureOf(routine)}`));
}

/** Gives the row that the function returned, whose value is null for NULL; or nothing, if WHEN was not true. */
export async function runTrigger(runner: SqlRunner, call: TriggerCall): Promise<TypedValue | undefined> {
  const { routine, rowType, variables, tables, usesResult, condition } = call;
  const program = parseProgram(routine.body);
  const frame = new Frame(runner, routine.name, program.conflict);
  frame.tables = tables;
  for (const [name, value] of variables)
    frame.define([name], { type: value.type, value: value.type.fields ? asParameter(value, frame.format) : value });
  if (condition !== undefined && !(await frame.isTrue(condition))) return undefined;
  const results = new Results(frame, usesResult ? rowType : T.record);
  const run = async (): Promise<TypedValue> => {
    await new Interpreter(frame, results, () => VOID).run(program.block);
    if (!results.rows[0]) throw missingReturn('trigger procedure');
    return results.rows[0];
  };
  return run().catch(inContext(`PL/pgSQL function ${signatureOf(routine)}`));
}
