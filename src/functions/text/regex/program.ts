/** Compiles a JavaScript pattern, as `regex-syntax.ts` spells them, into steps for `BoundedMatcher`. */

import { PgError } from '../../../pg/error.js';

export type Step =
  /** One character, or an assertion that looks at a fixed number of them. The pattern is sticky. */
  | { readonly kind: 'atom'; readonly pattern: RegExp }
  /** Goes on at `first`, and at `second` if that fails. Both count from this step. */
  | { readonly kind: 'branch'; readonly first: number; readonly second: number }
  | { readonly kind: 'jump'; readonly by: number }
  /** Notes the position as a group's start (an even slot) or end. */
  | { readonly kind: 'save'; readonly slot: number }
  | { readonly kind: 'backreference'; readonly group: number }
  | {
      readonly kind: 'lookaround';
      readonly behind: boolean;
      readonly negated: boolean;
      readonly steps: readonly Step[];
    };

/** Which of the matches at one start PostgreSQL takes. */
export type Preference = 'longest' | 'shortest';

export interface Program {
  /** That of its first alternative or quantifier. Without either, all its matches have one length. */
  readonly preference?: Preference;
  /** Every match ends where the text does. */
  readonly isAnchored: boolean;
  readonly steps: readonly Step[];
  readonly groups: number;
  readonly hasBackreferences: boolean;
  /** A backtracking engine may try each position this many times over, for one start. */
  readonly ambiguity: Ambiguity;
}

/** The most ways to match from one position of a text of length n: `factor` × n to the power `degree`. */
export interface Ambiguity {
  readonly factor: number;
  readonly degree: number;
}

interface Part extends Ambiguity {
  readonly preference?: Preference;
  readonly isAnchored?: boolean;
  readonly steps: readonly Step[];
}

const MAX_STEPS = 100_000;
const TOKEN =
  /\[(?:\\.|[^\]\\])*\]|\\[pPu]\{\w+\}|\\u\w{4}|\\x\w\w|\\.|\(\?(?:<?[=!]|:)|(?:[*+?]|\{\d+(?:,\d*)?\})\??|./gsu;
const QUANTIFIER = /^(?:([*+?])|\{(\d+)(,(\d*))?\})(\?)?$/;

const plain = (...steps: Step[]): Part => ({ steps, factor: 1, degree: 0 });
const isDeterministic = ({ factor, degree }: Ambiguity): boolean => factor === 1 && degree === 0;

function checked(count: number): void {
  if (count > MAX_STEPS)
    throw new PgError('invalid_regular_expression', 'invalid regular expression: it is too complex');
}

function sequence(parts: readonly Part[]): Part {
  checked(parts.reduce((count, { steps }) => count + steps.length, 0));
  return {
    steps: parts.flatMap(({ steps }) => steps),
    preference: parts.find(({ preference }) => preference)?.preference,
    isAnchored: parts.at(-1)?.isAnchored,
    factor: parts.reduce((product, { factor }) => product * factor, 1),
    degree: parts.reduce((sum, { degree }) => sum + degree, 0),
  };
}

function either(first: Part, second: Part): Part {
  const branch: Step = { kind: 'branch', first: 1, second: first.steps.length + 2 };
  const { steps } = sequence([plain(branch), first, plain({ kind: 'jump', by: second.steps.length + 1 }), second]);
  return {
    steps,
    preference: 'longest',
    isAnchored: first.isAnchored && second.isAnchored,
    factor: first.factor + second.factor,
    degree: Math.max(first.degree, second.degree),
  };
}

function repeated(body: Part, least: number, most: number, lazy: boolean): Part {
  const { length } = body.steps;
  checked((length + 1) * (most === Infinity ? least + 1 : most));
  const optional = (skip: number): Part =>
    plain(lazy ? { kind: 'branch', first: skip, second: 1 } : { kind: 'branch', first: 1, second: skip });
  const required = Array.from({ length: least }, () => body);
  if (most === Infinity) {
    const { steps } = sequence([...required, optional(length + 2), body, plain({ kind: 'jump', by: -length - 1 })]);
    return { steps, factor: 1, degree: isDeterministic(body) ? 1 : Infinity };
  }
  const rest = Array.from({ length: most - least }, (_, done) => [
    optional((most - least - done) * (length + 1)),
    body,
  ]);
  const whole = sequence([...required, ...rest.flat()]);
  return { ...whole, factor: whole.factor * (most - least + 1) };
}

class Compiler {
  readonly #tokens: readonly string[];
  readonly #flags: string;
  #at = 0;
  groups = 0;
  hasBackreferences = false;

  constructor({ source, flags }: RegExp) {
    this.#tokens = source.match(TOKEN) ?? [];
    this.#flags = `${flags.replace(/[gd]/g, '')}y`;
  }

  /** Reads up to and including the closing parenthesis, if there is one. */
  alternatives(): Part {
    const options: Part[][] = [[]];
    for (let token = this.#tokens[this.#at++]; token && token !== ')'; token = this.#tokens[this.#at++]) {
      if (token === '|') options.push([]);
      else options.at(-1)?.push(this.#quantified(this.#term(token)));
    }
    return options.map(sequence).reduceRight((rest, option) => either(option, rest));
  }

  #atom(source: string): Part {
    return plain({ kind: 'atom', pattern: new RegExp(source, this.#flags) });
  }

  #term(token: string): Part {
    if (token === '(?:') return this.alternatives();
    if (token === '(') {
      const slot = 2 * ++this.groups;
      return sequence([plain({ kind: 'save', slot }), this.alternatives(), plain({ kind: 'save', slot: slot + 1 })]);
    }
    if (token.startsWith('(?')) return this.#lookaround(token);
    if (token === '$') return { ...this.#atom(token), isAnchored: !this.#flags.includes('m') };
    if (!/^\\[1-9]$/.test(token)) return this.#atom(token);
    this.hasBackreferences = true;
    return { steps: [{ kind: 'backreference', group: Number(token.slice(1)) }], factor: 1, degree: 1 };
  }

  #lookaround(opening: string): Part {
    const [start, groups] = [this.#at - 1, this.groups];
    const body = this.alternatives();
    if (body.degree === 0 && body.factor < 100 && this.groups === groups)
      return this.#atom(this.#tokens.slice(start, this.#at).join(''));
    const [behind, negated] = [opening.includes('<'), opening.includes('!')];
    return {
      factor: body.factor,
      degree: body.degree,
      steps: [{ kind: 'lookaround', behind, negated, steps: body.steps }],
    };
  }

  #quantified(part: Part): Part {
    const [, symbol, least, comma, most, lazy] = QUANTIFIER.exec(this.#tokens[this.#at] ?? '') ?? [];
    if (symbol === undefined && least === undefined) return part;
    this.#at++;
    const isLazy = lazy !== undefined;
    const whole = symbol
      ? repeated(part, symbol === '+' ? 1 : 0, symbol === '?' ? 1 : Infinity, isLazy)
      : repeated(part, Number(least), comma ? Number(most || Infinity) : Number(least), isLazy);
    // A fixed count leaves the preference as it is.
    const preference = symbol || comma ? (isLazy ? 'shortest' : 'longest') : part.preference;
    return { ...whole, preference, isAnchored: false };
  }
}

export function compileProgram(pattern: RegExp): Program {
  const compiler = new Compiler(pattern);
  const { steps, preference, isAnchored = false, ...ambiguity } = compiler.alternatives();
  return {
    steps,
    preference,
    isAnchored,
    ambiguity,
    groups: compiler.groups,
    hasBackreferences: compiler.hasBackreferences,
  };
}
