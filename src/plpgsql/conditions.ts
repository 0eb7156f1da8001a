/** RAISE, and the conditions that EXCEPTION catches. */

import { PgError, unsupported } from '../pg/error.js';
import { type Condition, isCondition, SQLSTATE } from '../pg/sqlstate.js';
import type { Frame } from './frame.js';
import type { StepOf } from './parse.js';
import type { SqlRunner } from './sql-runner.js';

/** By PostgreSQL's numbers. The levels below these are for its log, and the one above is an error. */
const SEVERITIES: Readonly<Record<number, 'INFO' | 'NOTICE' | 'WARNING'>> = { 17: 'INFO', 18: 'NOTICE', 19: 'WARNING' };
const ERROR_LEVEL = 21;
const OPTIONS = ['errcode', 'message', 'detail', 'hint', 'column', 'constraint', 'dataType', 'table', 'schema'];

function conditionOf(nameOrCode: string): Condition {
  const name = Object.entries(SQLSTATE).find(([, code]) => code === nameOrCode)?.[0] ?? nameOrCode;
  if (isCondition(name)) return name;
  throw unsupported(`raising the condition "${nameOrCode}"`, "Use one of PostgreSQL's own.");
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
export async function raise(runner: SqlRunner, frame: Frame, step: StepOf<'raise'>, caught?: PgError): Promise<void> {
  if (step.message === undefined && !step.condname && step.options.length === 0) {
    const message = 'RAISE without parameters cannot be used outside an exception handler';
    throw caught ?? new PgError('stacked_diagnostics_accessed_without_active_handler', message);
  }
  const texts: string[] = [];
  for (const parameter of step.params) texts.push((await frame.text(parameter)) ?? '<NULL>');
  const given: Record<string, string | undefined> = {};
  for (const { opt_type, expr } of step.options) given[OPTIONS[opt_type] ?? ''] = await frame.text(expr);
  const formatted = step.message?.replace(/%%?/g, (mark) => (mark === '%' ? (texts.shift() ?? '') : '%'));
  const { errcode = step.condname, message = formatted ?? errcode ?? SQLSTATE.raise_exception, ...fields } = given;
  if (step.elog_level >= ERROR_LEVEL) throw new PgError(conditionOf(errcode ?? 'raise_exception'), message, fields);
  const severity = SEVERITIES[step.elog_level];
  const condition = conditionOf(errcode ?? (severity === 'WARNING' ? 'warning' : 'successful_completion'));
  if (severity) runner.notify({ severity, condition, message, fields });
}
