/** Names for one query's FROM items and their columns, under which each reference finds what it was resolved to. */

import type { ColumnId, FromItem, QueryNode } from '../../schema/definition-tree.js';
import type { Schema } from '../../schema/model.js';
import { required } from '../../translate/parse/nodes.js';

const MAX_NAME_BYTES = 63;

export const keyOf = ({ item, column }: ColumnId): string => `${item} ${column}`;

/** By `keyOf`, in the order of the columns. */
type ColumnNames = ReadonlyMap<string, string>;

export interface NamedItem {
  readonly item: FromItem;
  /** Absent for a join without an alias. */
  readonly name?: string;
  readonly columns: ColumnNames;
  readonly using: readonly string[];
  /** The name is not the one that it would have without an alias. */
  readonly isRenamed: boolean;
  readonly renamesColumns: boolean;
}

/** Names that the queries around this one have taken. */
export interface Taken {
  readonly items: ReadonlySet<string>;
  readonly columns: ReadonlySet<string>;
}

export interface QueryNames {
  readonly items: readonly NamedItem[];
  /** For the queries within it. */
  readonly taken: Taken;
}

function freeName(wanted: string, isTaken: (name: string) => boolean): string {
  const stem = [...wanted];
  let name = wanted;
  for (let number = 1; isTaken(name); number++) {
    while (Buffer.byteLength(`${stem.join('')}_${number}`) > MAX_NAME_BYTES) stem.pop();
    name = `${stem.join('')}_${number}`;
  }
  return name;
}

/** What the USING lists above an item ask of it: these columns must have these names, and no other may. */
interface Demands {
  readonly fixed: ColumnNames;
  readonly names: ReadonlySet<string>;
}

const NO_DEMANDS: Demands = { fixed: new Map(), names: new Set() };

class Namer {
  readonly #schema: Schema;
  readonly #items: ReadonlyMap<number, FromItem>;
  readonly #demands = new Map<number, Demands>();
  readonly #using = new Map<number, string[]>();
  readonly #columns = new Map<number, ColumnNames>();
  /** A computed USING column has no qualifier, so its name must be the only one in the query. */
  readonly #needsUniqueUsing: boolean;
  readonly reserved: Set<string>;
  readonly itemNames: Set<string>;

  constructor(schema: Schema, { items }: QueryNode, taken: Taken) {
    this.#schema = schema;
    this.#items = new Map(items.map((item) => [item.id, item]));
    this.#needsUniqueUsing = items.some(
      ({ id, alias, join }) => alias === undefined && join?.using.some(({ merged }) => merged.item === id),
    );
    this.reserved = new Set(taken.columns);
    this.itemNames = new Set(taken.items);
    const sides = new Set(items.flatMap(({ join }) => (join ? [join.left, join.right] : [])));
    for (const item of items) if (!sides.has(item.id)) this.#nameUsing(item);
  }

  /** Outer joins come first, since they decide the names within their sides. */
  #nameUsing({ id, alias, join }: FromItem): void {
    if (!join) return;
    const above = (alias === undefined && this.#demands.get(id)) || NO_DEMANDS;
    const [fixed, names] = [new Map(above.fixed), new Set(above.names)];
    const using = join.using.map(({ name: wanted, left, right, merged }) => {
      const name =
        above.fixed.get(keyOf(merged)) ?? freeName(wanted, (other) => names.has(other) || this.reserved.has(other));
      names.add(name);
      if (this.#needsUniqueUsing) this.reserved.add(name);
      fixed.set(keyOf(left), name).set(keyOf(right), name);
      return name;
    });
    this.#using.set(id, using);
    for (const side of [join.left, join.right]) {
      this.#demands.set(side, { fixed, names });
      this.#nameUsing(required(this.#items.get(side)));
    }
  }

  /** An item's columns under the names that they have without a list of aliases. */
  #ownColumns({ id, object = 0, columns, join }: FromItem): [key: string, name: string][] {
    if (columns) return columns.map((name, index) => [keyOf({ item: id, column: String(index) }), name]);
    if (!join)
      return required(this.#schema.relationWithOid(object)).columns.map(({ name }) => [
        keyOf({ item: id, column: name }),
        name,
      ]);
    const names = required(this.#using.get(id));
    const paired = new Set(join.using.flatMap(({ left, right }) => [keyOf(left), keyOf(right)]));
    const sides = [join.left, join.right].flatMap((side) => [...required(this.#columns.get(side))]);
    return [
      ...join.using.map(({ merged }, index): [string, string] => [keyOf(merged), required(names[index])]),
      ...sides.filter(([key]) => !paired.has(key)),
    ];
  }

  #distinctColumns(item: FromItem, own: readonly [string, string][]): ColumnNames {
    const { fixed, names } = this.#demands.get(item.id) ?? NO_DEMANDS;
    const aliases = new Map(item.columnAliases?.map((alias) => [keyOf(alias), alias.name]));
    const taken = new Set([...names, ...this.reserved]);
    return new Map(
      own.map(([key, name]) => {
        const chosen = fixed.get(key) ?? freeName(aliases.get(key) ?? name, (other) => taken.has(other));
        taken.add(chosen);
        return [key, chosen];
      }),
    );
  }

  /** Call it for the sides of a join before the join. */
  name(id: number): NamedItem {
    const item = required(this.#items.get(id));
    const ownName = item.name ?? this.#schema.objectWithOid(item.object ?? 0)?.name;
    const wanted = item.alias ?? ownName;
    const name = wanted === undefined ? undefined : freeName(wanted, (other) => this.itemNames.has(other));
    if (name !== undefined) this.itemNames.add(name);
    const own = this.#ownColumns(item);
    const columns = name === undefined ? new Map(own) : this.#distinctColumns(item, own);
    this.#columns.set(id, columns);
    return {
      item,
      name,
      columns,
      using: this.#using.get(id) ?? [],
      isRenamed: item.alias !== undefined || name !== ownName,
      renamesColumns: own.some(([key, ownColumn]) => columns.get(key) !== ownColumn),
    };
  }
}

export function nameItems(schema: Schema, query: QueryNode, taken: Taken): QueryNames {
  const namer = new Namer(schema, query, taken);
  const items = query.items.map(({ id }) => namer.name(id));
  return { items, taken: { items: namer.itemNames, columns: query.sharesMerged ? namer.reserved : taken.columns } };
}
