/** RAISE, and the conditions that EXCEPTION catches. */

import { PgError, unsupported } from '../pg/error.js';
import { type Condition, isCondition, SQLSTATE } from '../pg/sqlstate.js';
import type { Session } from '../session/session.js';
import type { StepOf } from '../translate/parse/block.js';
import type { Frame } from './frame.js';

/** By PostgreSQL's numbers. The levels below these are for its log, and the one above is an error. */
const SEVERITIES: Readonly<Record<number, 'INFO' | 'NOTICE' | 'WARNING'>> = { 17: 'INFO', 18: 'NOTICE', 19: 'WARNING' };
const ERROR_LEVEL = 21;
const OPTIONS = ['errcode', 'message', 'detail', 'hint', 'column', 'constraint', 'dataType', 'table', 'schema'];

function conditionOf(nameOrCode: string): Condition {
  const name = Object.entries(SQLSTATE).find(([, code]) => code === nameOrCode)?.[0] ?? nameOrCode;
  if (isCondition(name)) return name;
  throw unsupported(`raising the condition "${nameOrCode}"`, "Use one of PostgreSQL's own.");
}

/** A code that ends in 000 stands for its whole class. What we cannot do is never caught: PostgreSQL would have done it. */
export function catches(name: string, { code, condition }: PgError): boolean {
  if (condition === 'feature_not_supported' || condition === 'serialization_failure') return false;
  if (name === 'others') return condition !== 'query_canceled' && condition !== 'assert_failure';
  const wanted = isCondition(name) ? SQLSTATE[name] : name;
  return wanted === code || wanted === `${code.slice(0, 2)}000`;
}

/** `caught` is the error whose handler is running. */
export async function raise(session: Session, frame: Frame, step: StepOf<'raise'>, caught?: PgError): Promise<void> {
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
  if (severity) session.context.notify({ severity, condition, message, fields });
}
