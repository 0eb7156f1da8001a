import { PgError } from '../../../pg/error.js';
import type { Preference, Program, Step } from './program.js';

/** Back references and long lookarounds are the only ways to come near this, on a text that is not huge. */
const MAX_STEPS = 10_000_000;
const MAX_STEPS_PER_CHARACTER = 20;

const widthAt = (text: string, at: number): number => ((text.codePointAt(at) ?? 0) > 0xffff ? 2 : 1);

/** Which of the matches at one start is wanted, or where it must end. */
type Goal = 'first' | Preference | number;

/**
 * Backtracks as JavaScript's engine does, but never tries one branch twice at one position. So its time is the
 * pattern's length times the text's, where JavaScript's can be exponential and cannot be interrupted.
 */
export class BoundedMatcher {
  readonly #program: Program;
  readonly #text: string;
  readonly #ignoresCase: boolean;
  #stepsLeft: number;

  constructor(program: Program, text: string, ignoresCase: boolean) {
    this.#program = program;
    this.#text = text;
    this.#ignoresCase = ignoresCase;
    this.#stepsLeft = MAX_STEPS + MAX_STEPS_PER_CHARACTER * text.length;
  }

  /** The start and end of the leftmost match and then of each group; -1 for a group that took no part. */
  find(from: number, goal: 'first' | Preference): number[] | undefined {
    const { steps, groups } = this.#program;
    // What failed from one start fails from the next too.
    const tried = new Set<number>();
    for (let start = from; start <= this.#text.length; start += widthAt(this.#text, start)) {
      const slots = Array<number>(2 * groups + 2).fill(-1);
      const found = this.#run(steps, start, slots, goal, tried);
      if (found) return found.with(0, start);
    }
    return undefined;
  }

  #run(steps: readonly Step[], start: number, slots: number[], goal: Goal, tried: Set<number>): number[] | undefined {
    /** Pairs: a step and a position to go on from, or a slot (as its complement) and the value to restore. */
    const pending = [0, start];
    let best: number[] | undefined;
    while (pending.length > 0) {
      let [at, next] = [pending.pop() ?? 0, pending.pop() ?? 0];
      if (next < 0) {
        slots[~next] = at;
        continue;
      }
      for (let step = steps[next]; step && at >= 0; step = steps[next]) {
        if (goal === 'shortest' && at >= (best?.[1] ?? Infinity)) break;
        if (--this.#stepsLeft < 0)
          throw new PgError('program_limit_exceeded', 'the regular expression takes too many steps on this text');
        if (step.kind === 'branch') {
          if (this.#wasTried(tried, at * steps.length + next)) at = -1;
          else pending.push(next + step.second, at);
          next += step.first;
        } else if (step.kind === 'save') {
          pending.push(~step.slot, slots[step.slot] ?? -1);
          slots[step.slot] = at;
          next++;
        } else if (step.kind === 'jump') next += step.by;
        else {
          at = this.#endOf(step, at, slots);
          next++;
        }
      }
      const isBetter = goal === 'shortest' ? at < (best?.[1] ?? Infinity) : at > (best?.[1] ?? -1);
      if (at < 0 || (typeof goal === 'number' && at !== goal) || !isBetter) continue;
      best = slots.with(1, at);
      if (goal === 'longest' ? at === this.#text.length : goal !== 'shortest' || at === start) break;
    }
    return best;
  }

  /** With back references, what follows a branch depends on more than its position. */
  #wasTried(tried: Set<number>, key: number): boolean {
    return !this.#program.hasBackreferences && tried.size === tried.add(key).size;
  }

  /** Gives -1 where the step does not match. */
  #endOf(step: Extract<Step, { kind: 'atom' | 'backreference' | 'lookaround' }>, at: number, slots: number[]): number {
    const text = this.#text;
    if (step.kind === 'atom') {
      step.pattern.lastIndex = at;
      return step.pattern.test(text) ? step.pattern.lastIndex : -1;
    }
    if (step.kind === 'backreference') {
      const [start = -1, end = -1] = slots.slice(2 * step.group);
      const folded = (part: string): string => (this.#ignoresCase ? part.toLowerCase() : part);
      const isSame = end >= 0 && folded(text.slice(start, end)) === folded(text.slice(at, at + end - start));
      return isSame ? at + end - start : -1;
    }
    const tried = new Set<number>();
    let found = !step.behind && this.#run(step.steps, at, [...slots], 'first', tried) !== undefined;
    for (let start = at; step.behind && !found && start >= 0; start--)
      found = this.#run(step.steps, start, [...slots], at, tried) !== undefined;
    return found === step.negated ? -1 : at;
  }
}
