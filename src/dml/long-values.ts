import type { Node } from '@pgsql/types';
import type { Analyzer } from '../translate/analyzer.js';
import { TimeSlices } from '../translate/background/time-slices.js';
import type { Expr } from '../translate/expr.js';

/** Fewer cells than this are translated within a time slice or two. */
const MANY_CELLS = 10_000;

/** The constant cells of the long lists, by the list's first cell. */
const constants = new WeakMap<object, Map<Node | undefined, (Expr | undefined)[][]>>();

/**
 * Translates the rows of a VALUES list. The constants of a long one are done ahead, in time slices. Other cells tell
 * the analyzer what they use, so they are done again in the attempt that counts.
 */
export function translateRows(
  analyzer: Analyzer,
  rows: readonly (readonly Node[])[],
  cell: (node: Node, column: number) => Expr,
): Expr[][] {
  const [first = []] = rows;
  if (rows.length * first.length < MANY_CELLS) return rows.map((row) => row.map(cell));
  const lists = constants.get(analyzer.attempts) ?? new Map();
  const ahead: (Expr | undefined)[][] | undefined = lists.get(first[0]);
  // A constant may be the literal 'now'.
  analyzer.uncacheable = true;
  if (ahead) return rows.map((row, at) => row.map((node, column) => ahead[at]?.[column] ?? cell(node, column)));
  return analyzer.retryAfter(async () => {
    const slices = new TimeSlices(analyzer.session.signal);
    const done: (Expr | undefined)[][] = [];
    for (const row of rows) {
      done.push(await analyzer.settled(() => row.map(cell).map((value) => (value.isConstant ? value : undefined))));
      await slices.pause();
    }
    constants.set(analyzer.attempts, lists.set(first[0], done));
  });
}
