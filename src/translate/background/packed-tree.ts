/** A parse tree as pieces of JSON, each of which is quick to read. */

import type { TimeSlices } from './time-slices.js';

const ITEMS_PER_PIECE = 500;

interface LongList {
  /** The keys that lead to it. In the trunk it is empty. */
  readonly path: readonly string[];
  readonly pieces: readonly string[];
}

export interface PackedTree {
  readonly trunk: string;
  readonly lists: readonly LongList[];
}

/** Empties the long lists of `tree`. */
export function pack(tree: object): PackedTree {
  const lists: LongList[] = [];
  const path: string[] = [];
  const visit = (part: object): void => {
    if (Array.isArray(part) && part.length > ITEMS_PER_PIECE) {
      const pieces: string[] = [];
      for (let at = 0; at < part.length; at += ITEMS_PER_PIECE)
        pieces.push(JSON.stringify(part.slice(at, at + ITEMS_PER_PIECE)));
      lists.push({ path: [...path], pieces });
      part.length = 0;
    }
    for (const [key, child] of Object.entries(part)) {
      if (typeof child !== 'object' || child === null) continue;
      path.push(key);
      visit(child);
      path.pop();
    }
  };
  visit(tree);
  return { trunk: JSON.stringify(tree), lists };
}

export async function unpack<Tree>({ trunk, lists }: PackedTree, slices: TimeSlices): Promise<Tree> {
  await slices.pause();
  const tree = JSON.parse(trunk);
  for (const { path, pieces } of lists) {
    const list = path.reduce((part, key) => part[key], tree);
    for (const piece of pieces) {
      await slices.pause();
      list.push(...JSON.parse(piece));
    }
  }
  return tree;
}
