import { type Condition, SQLSTATE } from './sqlstate.js';

/** The optional fields of an ErrorResponse or NoticeResponse. */
export interface ReportFields {
  readonly detail?: string;
  readonly hint?: string;
  /** Counted in characters of the client's own query text, from 1. */
  readonly position?: number;
  /** PostgreSQL's CONTEXT line. */
  readonly where?: string;
  readonly schema?: string;
  readonly table?: string;
  readonly column?: string;
  readonly dataType?: string;
  readonly constraint?: string;
  readonly routine?: string;
  /** A SQLSTATE of the user's own, which is sent in place of the condition's. */
  readonly code?: string;
}

export interface Notice {
  readonly severity: 'WARNING' | 'NOTICE' | 'INFO';
  readonly condition: Condition;
  readonly message: string;
  readonly fields?: ReportFields;
}

/** An error that a client may see. */
export class PgError extends Error {
  readonly condition: Condition;
  readonly fields: ReportFields;

  constructor(condition: Condition, message: string, fields: ReportFields = {}) {
    super(message);
    this.condition = condition;
    this.fields = fields;
  }

  get code(): string {
    return this.fields.code ?? SQLSTATE[this.condition];
  }

  /** The same error with more fields; those that it already has are kept. */
  with(fields: ReportFields): PgError {
    const kept = Object.entries(this.fields).filter(([, value]) => value !== undefined);
    return new PgError(this.condition, this.message, { ...fields, ...Object.fromEntries(kept) });
  }
}

/** The refusal for whatever cannot be given PostgreSQL's meaning. */
export function unsupported(what: string, hint?: string): PgError {
  return new PgError('feature_not_supported', `${what} is not supported`, { hint });
}

export function toPgError(error: unknown): PgError {
  if (error instanceof PgError) return error;
  if (error instanceof RangeError && error.message === 'Maximum call stack size exceeded') {
    return new PgError('statement_too_complex', 'stack depth limit exceeded');
  }
  return new PgError('internal_error', error instanceof Error ? error.message : String(error));
}
