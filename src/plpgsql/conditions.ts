/** RAISE, and the conditions that EXCEPTION catches. */

import { PgError } from '../pg/error.js';
import { type Condition, isCondition, SQLSTATE } from '../pg/sqlstate.js';
import type { StepOf } from '../translate/procedural/syntax.js';
import type { Frame } from './frame.js';

/** The levels below these are for PostgreSQL's log. */
const SEVERITIES: Readonly<Record<string, 'INFO' | 'NOTICE' | 'WARNING'>> = {
  info: 'INFO',
  notice: 'NOTICE',
  warning: 'WARNING',
};

/** A SQLSTATE of the user's own has no name. */
function conditionOf(nameOrCode: string): { condition: Condition; fields: { code?: string } } {
  const name = Object.entries(SQLSTATE).find(([, code]) => code === nameOrCode)?.[0] ?? nameOrCode;
  if (isCondition(name)) return { condition: name, fields: {} };
  if (/^[0-9A-Z]{5}$/.test(name)) return { condition: 'raise_exception', fields: { code: name } };
  throw new PgError('undefined_object', `unrecognized exception condition "${name}"`);
}

/**
 * Whether a handler for `name` catches the error. A code that ends in 000 stands for its whole class.
 * 0A000 and 40001 are never caught: PostgreSQL would have done the work, so a handler must not hide that we did not.
 */
export function catches(name: string, { code, condition }: PgError): boolean {
  if (condition === 'feature_not_supported' || condition === 'serialization_failure') return false;
  if (name === 'others') return condition !== 'query_canceled' && condition !== 'assert_failure';
  const wanted = isCondition(name) ? SQLSTATE[name] : name;
  return wanted === code || wanted === `${code.slice(0, 2)}000`;
}

/** `caught` is the error whose handler is running. */
export async function raise(frame: Frame, step: StepOf<'raise'>, caught?: PgError): Promise<void> {
  const { level, format, args, options } = step;
  if (format === undefined && !step.condition && options.length === 0) {
    const message = 'RAISE without parameters cannot be used outside an exception handler';
    throw caught ?? new PgError('stacked_diagnostics_accessed_without_active_handler', message);
  }
  const texts: string[] = [];
  for (const arg of args) texts.push((await frame.text(arg)) ?? '<NULL>');
  const formatted = format?.replace(/%%?/g, (mark) => (mark === '%' ? (texts.shift() ?? '') : '%'));
  const given: Record<string, string | undefined> = { errcode: step.condition, message: formatted };
  for (const [name, expression] of options) {
    const [key, text] = [name === 'datatype' ? 'dataType' : name, await frame.text(expression)];
    if (text === undefined) throw new PgError('null_value_not_allowed', 'RAISE statement option cannot be null');
    if (given[key] !== undefined)
      throw new PgError('syntax_error', `RAISE option already specified: ${name.toUpperCase()}`);
    given[key] = text;
  }
  const usual = { exception: 'raise_exception', warning: 'warning' }[level] ?? 'successful_completion';
  const { errcode, message = errcode ?? SQLSTATE.raise_exception, ...details } = given;
  const { condition, fields } = conditionOf(errcode ?? usual);
  if (level === 'exception') throw new PgError(condition, message, { ...details, ...fields });
  const severity = SEVERITIES[level];
  if (severity) frame.runner.notify({ severity, condition, message, fields: { ...details, ...fields } });
}

/** An item of GET STACKED DIAGNOSTICS. */
export function stackedItem(item: string, caught: PgError | undefined): string {
  if (!caught) {
    const message = 'GET STACKED DIAGNOSTICS cannot be used outside an exception handler';
    throw new PgError('stacked_diagnostics_accessed_without_active_handler', message);
  }
  const { code, message, fields } = caught;
  const items: Readonly<Record<string, string | undefined>> = {
    returned_sqlstate: code,
    message_text: message,
    pg_exception_detail: fields.detail,
    pg_exception_hint: fields.hint,
    pg_exception_context: fields.where,
    column_name: fields.column,
    constraint_name: fields.constraint,
    pg_datatype_name: fields.dataType,
    table_name: fields.table,
    schema_name: fields.schema,
  };
  return items[item] ?? '';
}
