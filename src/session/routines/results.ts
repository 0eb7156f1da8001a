import { type PgError, unsupported } from '../../pg/error.js';

/** One call that a statement has asked for. `types` and `json` describe its arguments. */
export interface Request {
  readonly oid: number;
  readonly key: number;
  readonly types: string;
  readonly json: string;
}

interface Entry {
  readonly texts: (string | null)[];
  /** Otherwise each of its results serves one call only. */
  readonly isRepeatable: boolean;
  used: number;
}

const MAX_REQUESTS = 200_000;

export function cannotInterpret(reason: string): PgError {
  const hint = 'Call the function by itself in the select list, or write it without loops, handlers and writes.';
  return unsupported(`a call of a function that must be interpreted, ${reason},`, hint);
}

const nameOf = ({ key, json }: Request): string => `${key} ${json}`;

/** The results that one statement's SQL can ask for. */
export class CallResults {
  readonly #entries = new Map<string, Entry>();
  /** Present during a trial run, in which a call with no result gives NULL. */
  #missing: Request[] | undefined;

  answer(request: Request): string | null {
    const entry = this.#entries.get(nameOf(request));
    const text = entry?.texts[entry.isRepeatable ? 0 : entry.used++];
    if (text !== undefined) return text;
    if (!this.#missing) throw cannotInterpret('in this place or with such arguments');
    // The NULL may lead to calls elsewhere that the true result would not.
    if ((this.#missing[0] ?? request).key === request.key) this.#missing.push(request);
    if (this.#missing.length > MAX_REQUESTS) throw cannotInterpret(`for more than ${MAX_REQUESTS} rows`);
    return null;
  }

  /** Gives the calls that `run` asked for in vain, at the first place where it did. */
  async trial(run: () => Promise<unknown>): Promise<Request[]> {
    const missing: Request[] = [];
    this.#missing = missing;
    try {
      await run();
    } finally {
      this.#missing = undefined;
      for (const entry of this.#entries.values()) entry.used = 0;
    }
    return missing;
  }

  has(request: Request): boolean {
    return this.#entries.get(nameOf(request))?.isRepeatable === true;
  }

  add(request: Request, text: string | null, isRepeatable: boolean): void {
    const entry = this.#entries.get(nameOf(request)) ?? { texts: [], isRepeatable, used: 0 };
    entry.texts.push(text);
    this.#entries.set(nameOf(request), entry);
  }

  /** A call with effects must have been wanted exactly as often as it was made. */
  checkAllUsed(): void {
    for (const { isRepeatable, texts, used } of this.#entries.values())
      if (!isRepeatable && used !== texts.length) throw cannotInterpret('which has effects, in this place');
  }
}
