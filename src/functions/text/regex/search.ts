/** Finds a pattern's matches, by JavaScript's engine where that is sure to be quick. */

import type { Regex } from '../regex-syntax.js';
import { BoundedMatcher } from './bounded-matcher.js';
import { firstIsPreferred } from './first-match.js';
import { compileProgram, type Preference, type Program } from './program.js';

/** A match and its groups, with where each stands in the text. A group that took no part has neither. */
export interface Match extends ReadonlyArray<string | undefined> {
  readonly 0: string;
  readonly index: number;
  readonly indices?: readonly (readonly number[] | undefined)[];
}

/** JavaScript's engine holds up all of a user's sessions while it runs, so it is used only within this many steps. */
const MAX_ENGINE_STEPS = 20_000_000;

const programs = new WeakMap<Regex, Program>();

function programOf(regex: Regex): Program {
  const program = programs.get(regex) ?? compileProgram(regex.js);
  programs.set(regex, program);
  return program;
}

/** Such as `^\s*|\s*$`, whose first alternative takes all that the second could. */
const TRIMMING = /^\^(\[[^\]]+\]|\w|\\x\w\w)([*+])\|\1\2\$$/;

const goals = new WeakMap<Regex, 'first' | Preference>();

/** Where each quantifier is greedy and takes single characters, the first match is the longest. */
const HAS_CHOICE = /\||\)[*+?{]|[*+?}]\?/;

function findGoal(regex: Regex): 'first' | Preference {
  if (regex.withoutBoundaries) return goalOf(regex.withoutBoundaries);
  const { source } = regex.js;
  if (!HAS_CHOICE.test(source) || TRIMMING.test(source)) return 'first';
  const program = programOf(regex);
  return program.isAnchored || firstIsPreferred(program) ? 'first' : (program.preference ?? 'first');
}

/** The match that PostgreSQL takes, unless that is sure to be the first, which other engines take. */
export function goalOf(regex: Regex): 'first' | Preference {
  const goal = goals.get(regex) ?? findGoal(regex);
  goals.set(regex, goal);
  return goal;
}

function matchAt(text: string, slots: readonly number[]): Match {
  const [index = 0, end] = slots;
  const indices = slots.flatMap((start, slot) =>
    slot % 2 ? [] : [start < 0 ? undefined : slots.slice(slot, slot + 2)],
  );
  const groups = indices.map((span) => span && text.slice(...span));
  return Object.assign(groups, { 0: text.slice(index, end), index, indices });
}

function finder(regex: Regex, text: string): (from: number) => Match | undefined {
  const { js } = regex;
  const program = programOf(regex);
  const { factor, degree } = program.ambiguity;
  const goal = goalOf(regex);
  if (
    goal === 'first' &&
    // To JavaScript, a reference to a group that took no part matches nothing, where it should fail.
    !program.hasBackreferences &&
    (degree === 0 ? factor < 1000 : factor * (text.length + 2) ** (degree + 1) <= MAX_ENGINE_STEPS)
  ) {
    return (from) => {
      js.lastIndex = from;
      return js.exec(text) ?? undefined;
    };
  }
  const matcher = new BoundedMatcher(program, text, js.ignoreCase);
  return (from) => {
    const slots = matcher.find(from, goal);
    return slots && matchAt(text, slots);
  };
}

export function* matches(regex: Regex, text: string, from = 0): Generator<Match, undefined> {
  const find = finder(regex, text);
  for (let at = from; at <= text.length; ) {
    const match = find(at);
    if (!match) return;
    yield match;
    at = match.index + (match[0].length || ((text.codePointAt(match.index) ?? 0) > 0xffff ? 2 : 1));
  }
}

export const hasMatch = (regex: Regex, text: string): boolean => !matches(regex, text).next().done;
