/**
 * PostgreSQL takes the longest match or the shortest, and other engines the first. In `cat|dog` or `ab|a` the two are always the same.
 * The first can be too short only if a branch's first way reaches the end of the pattern while its second way, on the same
 * text, is still alive. It can be too long only the other way round.
 */

import type { Program, Step } from './program.js';

/** The search looks at pairs of steps. */
const MAX_STEPS = 300;
const ASSERTION = /^(?:[$^]|\(\?)/;
const MAY_MATCH_BEYOND_ASCII = /^\.|^\[\^|\\[pPuDSW]|\\x[89a-f]|\P{ASCII}/u;

/** A bit for each ASCII character that an atom matches, and one for all the others together. */
function charactersOf(pattern: RegExp): bigint {
  let bits = MAY_MATCH_BEYOND_ASCII.test(pattern.source) ? 1n : 0n;
  for (let code = 0; code < 128; code++) {
    pattern.lastIndex = 0;
    bits = (bits << 1n) | (pattern.test(String.fromCharCode(code)) ? 1n : 0n);
  }
  return bits;
}

/** The steps that take a character next, from `start`. One past the last step stands for the end. Assertions are taken to hold. */
function nextTakers(steps: readonly Step[], start: number): number[] {
  const [reached, takers] = [new Set([start]), [] as number[]];
  for (const at of reached) {
    const step = steps[at];
    if (!step || (step.kind === 'atom' && !ASSERTION.test(step.pattern.source))) takers.push(at);
    else if (step.kind === 'branch') reached.add(at + step.first).add(at + step.second);
    else reached.add(at + (step.kind === 'jump' ? step.by : 1));
  }
  return takers;
}

export function firstIsPreferred({ steps, preference }: Program): boolean {
  if (steps.length > MAX_STEPS || steps.some(({ kind }) => kind === 'backreference' || kind === 'lookaround'))
    return false;
  const characters = steps.map((step) => (step.kind === 'atom' ? charactersOf(step.pattern) : 0n));
  const size = steps.length + 1;
  const takers = Array.from({ length: size }, (_, at) => nextTakers(steps, at));
  const pairs = new Set(
    steps.flatMap((step, at) => (step.kind === 'branch' ? (at + step.first) * size + at + step.second : [])),
  );
  let work = 0;
  for (const pair of pairs) {
    const [firsts = [], seconds = []] = [takers[Math.floor(pair / size)], takers[pair % size]];
    work += firsts.length * seconds.length;
    const [ended, alive] = preference === 'longest' ? [firsts, seconds] : [seconds, firsts];
    if ((ended.includes(steps.length) && alive.some((at) => at < steps.length)) || work > size * size) return false;
    for (const first of firsts)
      for (const second of seconds)
        if ((characters[first] ?? 0n) & (characters[second] ?? 0n)) pairs.add((first + 1) * size + second + 1);
  }
  return true;
}
