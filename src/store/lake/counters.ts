/** The lake's sequences. Every process moves one shared position, and holds no values back for later statements. */

import path from 'node:path';
import { HIDDEN_SCHEMA } from '../../engine/api.js';
import { hasFileCatalog } from '../../engine/lake/attach.js';
import type { LakeOptions } from '../../engine/options.js';
import { startOf, valueAfter, valuesFrom } from '../../schema/counters.js';
import type { Counters, Position, Sequence } from '../../schema/model.js';
import { CatalogPositions } from './catalog-positions.js';
import { FilePositions } from './file-positions.js';
import type { SharedPositions } from './shared-positions.js';

/** Among the lake's files if those are on this machine, so that a copy of the files takes the positions along. */
function positionsFolder({ metadataStore, objectStore }: LakeOptions): string {
  if (objectStore.includes('://')) return `${metadataStore.replace(/^sqlite:/, '')}.sequences`;
  return path.join(objectStore, HIDDEN_SCHEMA, 'sequences');
}

export class LakeCounters implements Counters {
  readonly #positions: SharedPositions;
  /** The lake's OIDs are not counted up. */
  readonly highestOid = 0;

  constructor(lake: LakeOptions) {
    this.#positions = hasFileCatalog(lake) ? new FilePositions(positionsFolder(lake)) : new CatalogPositions(lake);
  }

  position(sequence: Sequence): Position {
    return this.#positions.read(sequence.oid) ?? startOf(sequence);
  }

  *take(sequence: Sequence, count: number): Iterator<bigint, void> {
    const { increment } = sequence;
    for (let wanted = BigInt(count); wanted > 0n; ) {
      let [first, taken] = [0n, 0n];
      this.#positions.update(sequence.oid, (position = startOf(sequence)) => {
        first = valueAfter(sequence, position);
        const left = valuesFrom(sequence, first);
        taken = left < wanted ? left : wanted;
        return { last: first + (taken - 1n) * increment, called: true };
      });
      wanted -= taken;
      for (let step = 0n; step < taken; step++) yield first + step * increment;
    }
  }

  set({ oid }: Sequence, position: Position): void {
    this.#positions.update(oid, () => position);
  }

  keep(sequence: Sequence): void {
    this.#positions.update(sequence.oid, (position) => position ?? startOf(sequence));
  }

  saved(): Promise<void> {
    return this.#positions.saved();
  }
}
