/** Building the parts of a definition's tree, in the layout of PostgreSQL's `pg_get_*` functions. */

import type { Part, Parts } from '../../schema/definition-tree.js';
import { appended } from '../printing/print.js';

type Piece = Part | Parts | false | undefined;

/** The pieces in a row, with neighbouring text joined. */
export function parts(...pieces: readonly Piece[]): Parts {
  return concatenated(pieces);
}

function concatenated(pieces: readonly Piece[]): Parts {
  const result: Part[] = [];
  for (const part of pieces.flat()) {
    if (!part) continue;
    const last = result.at(-1);
    if (typeof part === 'string' && typeof last === 'string')
      // A line break with only spaces after it is an indentation, which must still trim what stands before.
      result[result.length - 1] = last.trim() === '' && part.startsWith('\n') ? part : appended(last, part);
    else result.push(part);
  }
  return result;
}

export function listed(members: readonly Piece[], separator = ', '): Parts {
  return concatenated(members.flatMap((member, index) => (index > 0 ? [separator, member] : [member])));
}

/** From this depth on, PostgreSQL indents in smaller steps and starts again at the margin. */
const MAX_INDENT = 40;

export function line(indent: number, extra = 0): string {
  const spaces = indent < MAX_INDENT ? Math.max(indent, 0) : Math.floor((indent - MAX_INDENT) / 4) % MAX_INDENT;
  return `\n${' '.repeat(spaces + extra)}`;
}

/** The clauses of a query stand this far in from the query around it. */
export const STEP = 8;

/** Before each further member of a select list or of FROM. */
export const memberLine = (indent: number): string => line(indent - STEP, 4);

/** How an expression holds together, which decides where the pretty layout puts it in parentheses. */
export type Binding = 'atom' | 'product' | 'sum' | 'operator' | 'NOT' | 'AND' | 'OR' | 'loose';

export interface Term {
  readonly parts: Parts;
  readonly binding: Binding;
}

export const atom = (...pieces: readonly Piece[]): Term => ({ parts: parts(...pieces), binding: 'atom' });

/** The plain layout has every operation in parentheses. */
export function operation(binding: Binding, ...pieces: readonly Piece[]): Term {
  return { parts: [{ kind: 'parentheses', layout: 'plain', parts: parts(...pieces) }], binding };
}

function standsBare(inner: Binding, outer: Binding, isLeft: boolean): boolean {
  if (inner === 'atom' || inner === 'loose') return inner === 'atom';
  if (inner === 'NOT' || inner === 'AND') return outer === 'AND' || outer === 'OR';
  if (inner === 'OR') return outer === 'OR';
  if (outer === 'sum' || outer === 'product') return inner === outer ? isLeft : inner === 'product' && outer === 'sum';
  return outer === 'NOT' || outer === 'AND' || outer === 'OR';
}

/** A term as an operand of an operation that binds as `outer`. */
export function operand({ parts: inner, binding }: Term, outer: Binding = 'operator', isLeft = false): Parts {
  return standsBare(binding, outer, isLeft) ? inner : [{ kind: 'parentheses', layout: 'pretty', parts: inner }];
}
