import type { QualifiedName } from '../../schema/model.js';
import type { Cast, Library, Routine, SystemRelation } from '../library.js';
import type { SessionView } from '../plan.js';
import { parseSignature, routineName, type Signature } from './signature.js';

/** One of the user's functions has an `oid`. */
export type Overload = Routine & Signature & { readonly oid?: number };

/** Everything in the libraries, by name. A signature is read only when its name is first used. */
export class Registry {
  readonly #libraries: readonly Library[];
  readonly #routines = new Map<string, Routine[]>();
  readonly #overloads = new Map<string, readonly Overload[]>();
  readonly #casts: ReadonlyMap<string, Cast>;

  constructor(libraries: readonly Library[]) {
    this.#libraries = libraries;
    this.#casts = new Map(
      libraries.flatMap(({ casts = [] }) => casts).map((cast) => [`${cast.from}>${cast.to}`, cast]),
    );
    for (const routine of libraries.flatMap(({ routines = [] }) => routines)) {
      const name = routineName(routine.signature);
      this.#routines.set(name, [...(this.#routines.get(name) ?? []), routine]);
    }
  }

  overloads(name: string): readonly Overload[] {
    const routines = this.#routines.get(name);
    if (!routines) return [];
    const overloads =
      this.#overloads.get(name) ?? routines.map((routine) => ({ ...routine, ...parseSignature(routine.signature) }));
    this.#overloads.set(name, overloads);
    return overloads;
  }

  cast(from: string, to: string): Cast | undefined {
    return this.#casts.get(`${from}>${to}`);
  }

  relation(name: QualifiedName, session: SessionView): SystemRelation | undefined {
    return this.#libraries.map((library) => library.findRelation?.(name, session)).find(Boolean);
  }
}
