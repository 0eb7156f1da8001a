/** Reads the text of a DuckDB error into its kind, its message and its fields. */

export interface EngineReport {
  /** DuckDB's exception type, such as `Constraint`. It is empty for an error of the Node client's own. */
  readonly kind: string;
  /** It may hold secrets and users' values. */
  readonly message: string;
  /** Where in the SQL, in bytes. */
  readonly offset?: number;
  readonly httpStatus?: number;
}

const PLAIN_FORM = /^(?:Failed to extract statements: )?([A-Za-z ]+?) Error: (.*)$/s;

/** The form that `errors_as_json` gives. */
function fromJson(text: string): EngineReport | undefined {
  if (!text.startsWith('{"exception_type"')) return undefined;
  try {
    const fields: Record<string, string | undefined> = JSON.parse(text);
    const numberIn = (name: string): number | undefined => (fields[name] ? Number(fields[name]) : undefined);
    const { exception_type: kind = '', exception_message: message = '' } = fields;
    return { kind, message, offset: numberIn('position'), httpStatus: numberIn('status_code') };
  } catch {
    return undefined;
  }
}

export function readReport(text: string): EngineReport {
  const whole = fromJson(text);
  if (whole) return whole;
  const [, kind = '', message = text] = PLAIN_FORM.exec(text) ?? [];
  // The parser's errors come in both forms at once. So does `error('{…}')`, whose JSON must not choose the kind.
  const inner = kind === 'Parser' ? fromJson(message) : undefined;
  return inner?.kind === kind ? inner : { kind, message };
}

const STEP =
  /Failed to [\w .-]+(?:: ?|\.\n)|Failed to (?:execute|prepare) (?:query|COPY) ".*": |Failed to attach DuckLake MetaData "\w+" at path \+ "[^"]*"/sy;

export interface Chain {
  /** Each without the SQL or the path that it quotes. */
  readonly steps: readonly string[];
  readonly cause: string;
}

/**
 * Extensions wrap an error in the steps that failed: `Failed to commit: Failed to execute query "…": database is locked`.
 * The quoted query holds users' values, so it is taken to reach as far as it can.
 */
export function chainOf(message: string): Chain {
  const steps: string[] = [];
  let end = 0;
  STEP.lastIndex = 0;
  for (let step = STEP.exec(message); step; step = STEP.exec(message)) {
    steps.push(step[0].replace(/ ".*/s, ''));
    end = STEP.lastIndex;
  }
  return { steps, cause: message.slice(end) };
}
