/** Turns an error of DuckDB's into a PgError: it is read, then classified, and only then cleared of secrets. */

import { PgError, type ReportFields, toPgError } from '../pg/error.js';
import { type Condition, isCondition, SQLSTATE } from '../pg/sqlstate.js';
import { chainOf, type EngineReport, readReport } from './error-report.js';
import { classify, isFromStorage } from './error-rules.js';
import { RAISABLE_CLASSES, RAISED_PREFIX } from './raise.js';
import { type Redact, withoutCredentials } from './redaction.js';

export class EngineError extends PgError {
  /** Private, so that logging the error does not show its secrets. */
  readonly #report: EngineReport;

  constructor(condition: Condition, message: string, fields: ReportFields, report: EngineReport) {
    super(condition, message, fields);
    this.#report = report;
  }

  /** What DuckDB said. It is not redacted. */
  get report(): EngineReport {
    return this.#report;
  }

  /** Where in the SQL that DuckDB was given. */
  get offset(): number | undefined {
    return this.#report.offset;
  }
}

const REJECTED_STATUSES = [400, 401, 403];
/** A failed commit keeps only the text of an HTTP error. */
const REJECTED_REQUEST = /^(?:HTTP|Unable to) .*\(HTTP (?:code )?40[013]\b[^()\n]*\)(?:\n|$)/;

function isRejectedRequest(report: EngineReport): boolean {
  if (report.httpStatus !== undefined) return REJECTED_STATUSES.includes(report.httpStatus);
  return isFromStorage(report) && REJECTED_REQUEST.test(chainOf(report.message).cause);
}

const startsWith =
  (kind: string, start: string) =>
  (report: EngineReport): boolean =>
    report.kind === kind && report.message.startsWith(start);

/** Failures that the server acts on, and that their SQLSTATE does not tell from others. */
const FAILURES = {
  severalStatements: startsWith('Invalid Input', 'Cannot prepare multiple statements'),
  unparsable: ({ kind }: EngineReport) => kind === 'Parser',
  unplannable: ({ kind }: EngineReport) => ['Parser', 'Binder', 'Catalog'].includes(kind),
  noTransaction: startsWith('TransactionContext', 'cannot rollback - no transaction is active'),
  checkpointIsBlocked: ({ message }: EngineReport) => message.startsWith('Cannot CHECKPOINT: there are other'),
  lakeRefusesNotNull: startsWith('Catalog', 'Cannot SET NOT NULL'),
  lakeFormatIsOlder: ({ message }: EngineReport) =>
    chainOf(message).cause.startsWith('DuckLake catalog version mismatch'),
  lakeCreationFailed: ({ message }: EngineReport) => message.startsWith('Failed to initialize DuckLake'),
  credentialsRejected: isRejectedRequest,
};

/** `error` may be an EngineError, or what DuckDB's client threw. */
export function isFailure(error: unknown, failure: keyof typeof FAILURES): boolean {
  if (error instanceof EngineError) return FAILURES[failure](error.report);
  return error instanceof Error && !(error instanceof PgError) && FAILURES[failure](readReport(error.message));
}

function raisedError({ kind, message }: EngineReport): PgError | undefined {
  if (kind !== 'Invalid Input' || !message.startsWith(RAISED_PREFIX)) return undefined;
  const [condition = '', ...text] = message.slice(RAISED_PREFIX.length).split(':');
  const isRaisable = isCondition(condition) && RAISABLE_CLASSES.includes(SQLSTATE[condition].slice(0, 2));
  return isRaisable ? new PgError(condition, text.join(':')) : undefined;
}

/** The rest of a message may quote our SQL. */
export const firstLine = (message: string): string => message.split('\n', 1).join();

export function fromEngine(error: unknown, redact: Redact): PgError {
  if (error instanceof PgError || !(error instanceof Error)) return toPgError(error);
  const report = readReport(error.message);
  const raised = raisedError(report);
  if (raised) return raised;
  const { condition, message, fields = {}, groups } = classify(report);
  const shown = (text: string): string => redact(isFromStorage(report) ? withoutCredentials(text) : text);
  const fill = (template: string): string => template.replace(/\$(\d)/g, (_, group) => shown(groups[group] ?? ''));
  const filled = Object.fromEntries(Object.entries(fields).map(([name, template]) => [name, fill(template)]));
  return new EngineError(condition, message ? fill(message) : firstLine(shown(report.message)), filled, report);
}
