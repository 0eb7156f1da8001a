import type { Name } from './syntax.js';

/** The variables of one block or loop, within those of the blocks around it. */
export class Namespace<Variable> {
  readonly #outer: Namespace<Variable> | undefined;
  readonly #label: string | undefined;
  readonly own = new Map<string, Variable>();

  constructor(outer: Namespace<Variable> | undefined, label: string | undefined) {
    this.#outer = outer;
    this.#label = label;
  }

  /** The variable that a name starts with, and the fields that follow. Only a variable that `hasFields` can have any. */
  find(name: Name, hasFields: (variable: Variable) => boolean): [variable: Variable, fields: Name] | undefined {
    for (const at of name[0] === this.#label ? [0, 1] : [0]) {
      const [variable, fields] = [this.own.get(name[at] ?? ''), name.slice(at + 1)];
      if (variable !== undefined && (fields.length === 0 || hasFields(variable))) return [variable, fields];
    }
    return this.#outer?.find(name, hasFields);
  }
}
