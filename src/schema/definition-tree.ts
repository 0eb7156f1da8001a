/**
 * A stored query or expression with its names resolved. What never changes is held as text in PostgreSQL's dialect.
 * Whatever names an object or a column is a node, which gets its name only when the tree is printed.
 */

export interface DefinitionTree {
  readonly parts: Parts;
  /** OIDs of the primary keys that let a GROUP BY leave out their tables' other columns. */
  readonly keys?: readonly number[];
  /** Where the bodies of the user's functions, if it calls any, look up their names. */
  readonly searchPath?: readonly string[];
  /** It is a call, which needs no parentheses as an index key. */
  readonly isCall?: boolean;
}

export type Parts = readonly Part[];
export type Part = string | TreeNode;

export interface ColumnId {
  /** The FROM item that first has the column. Absent in a table's own expressions. */
  readonly item?: number;
  /** A table's name for it; in any other item, its position. */
  readonly column: string;
}

export interface UsingColumn {
  readonly name: string;
  readonly left: ColumnId;
  readonly right: ColumnId;
  /** One of the two, or the join's own column where it computes the value, as FULL JOIN does. */
  readonly merged: ColumnId;
}

export interface RowTypePlace {
  readonly oid: number;
  readonly start: number;
}

export interface FromItem {
  /** No other item in the tree has it. */
  readonly id: number;
  readonly alias?: string;
  /** The OID of the user's object. The item goes by that object's name unless it has an alias, and has a relation's columns. */
  readonly object?: number;
  /** The name of any other item, before an alias. */
  readonly name?: string;
  /** The columns of anything but a join or one of the user's relations. */
  readonly columns?: readonly string[];
  readonly columnAliases?: readonly (ColumnId & { readonly name: string })[];
  /** Its alias always lists its columns, as a function's does. */
  readonly listsColumns?: boolean;
  /** Where among `columns` the fields of a function's composite or row type start. */
  readonly rowTypes?: readonly RowTypePlace[];
  /** The types of a column definition list. */
  readonly columnTypes?: readonly Parts[];
  readonly join?: { readonly left: number; readonly right: number; readonly using: readonly UsingColumn[] };
}

export interface QueryNode {
  readonly kind: 'query';
  /** From left to right, each join after its sides. */
  readonly items: readonly FromItem[];
  /** The names that its WITH clause gives. */
  readonly commonTables?: readonly string[];
  /** A query within it uses one of its merged columns, which have no qualifier. */
  readonly sharesMerged?: boolean;
  readonly parts: Parts;
}

export interface ColumnNode extends ColumnId {
  readonly kind: 'column';
  /** The item whose name qualifies it. */
  readonly through?: number;
  /** It is a whole key of ORDER BY or DISTINCT ON, where a bare name means an output first. */
  readonly isSortKey?: boolean;
}

export interface OutputNode {
  readonly kind: 'output';
  readonly parts: Parts;
  /** A number stands for the name of the view's column at that position, from 0. */
  readonly name: string | number;
}

export type Labels = string | null | readonly Labels[];

export type TreeNode =
  | QueryNode
  | ColumnNode
  | OutputNode
  /** Parentheses that only one of PostgreSQL's two layouts has. */
  | { readonly kind: 'parentheses'; readonly layout: 'plain' | 'pretty'; readonly parts: Parts }
  /** A cast that PostgreSQL shows, though the user did not write it. */
  | { readonly kind: 'implicit'; readonly parts: Parts }
  /** The VALUES list that gives a view its columns. */
  | { readonly kind: 'values'; readonly parts: Parts }
  /** An object's name, or with `regclass` that name as a constant. */
  | { readonly kind: 'object' | 'regclass'; readonly oid: number }
  /** A function or operator that PostgreSQL has in an extension's schema. */
  | { readonly kind: 'extension'; readonly extension: string; readonly name: string }
  /** A constant of an enum, or of an array of it. */
  | { readonly kind: 'labels'; readonly oid: number; readonly labels: Labels }
  /** A field of a composite type, or of a relation's row type. */
  | { readonly kind: 'field'; readonly oid: number; readonly column: string }
  /** Of a FROM item: its alias where that is declared, its name in a whole-row reference or elsewhere, its USING list. */
  | { readonly kind: 'alias' | 'row' | 'name' | 'using'; readonly item: number };

export function nodesIn(parts: Parts, found: TreeNode[] = []): TreeNode[] {
  for (const part of parts) {
    if (typeof part === 'string') continue;
    found.push(part);
    if ('parts' in part) nodesIn(part.parts, found);
    if (part.kind === 'query') for (const { columnTypes = [] } of part.items) nodesIn(columnTypes.flat(), found);
  }
  return found;
}

export const itemsIn = (parts: Parts): FromItem[] =>
  nodesIn(parts).flatMap((node) => (node.kind === 'query' ? node.items : []));

const objectsByParts = new WeakMap<Parts, readonly number[]>();

/** OIDs of the relations, sequences, types and functions that it names. */
export function objectsIn({ parts }: DefinitionTree): readonly number[] {
  const oids = objectsByParts.get(parts) ?? [
    ...new Set(nodesIn(parts).flatMap((node) => ('oid' in node ? node.oid : []))),
  ];
  objectsByParts.set(parts, oids);
  return oids;
}

/** Tells whether a column is one of `relation`'s. `owner` is the OID of the relation that has the definition. */
function belongingTo({ parts }: DefinitionTree, owner: number, relation: number): (id: ColumnId) => boolean {
  const items = new Set(itemsIn(parts).flatMap(({ id, object }) => (object === relation ? id : [])));
  return ({ item }) => (item === undefined ? owner === relation : items.has(item));
}

/** The columns of `relation` that it names. A whole-row reference names none. */
export function columnsIn(tree: DefinitionTree, owner: number, relation: number): string[] {
  const isOurs = belongingTo(tree, owner, relation);
  const named = nodesIn(tree.parts).flatMap((node): readonly Pick<ColumnId, 'column'>[] => {
    if (node.kind === 'column') return [node].filter(isOurs);
    if (node.kind === 'field') return node.oid === relation ? [node] : [];
    const using = node.kind === 'query' ? node.items.flatMap(({ join }) => join?.using ?? []) : [];
    return using.flatMap(({ left, right }) => [left, right]).filter(isOurs);
  });
  return [...new Set(named.map(({ column }) => column))];
}

export const hasWholeRow = ({ parts }: DefinitionTree): boolean => nodesIn(parts).some(({ kind }) => kind === 'row');

export function mapNodes(parts: Parts, change: (node: TreeNode) => Part): Parts {
  return parts.map((part) =>
    typeof part === 'string' ? part : change('parts' in part ? { ...part, parts: mapNodes(part.parts, change) } : part),
  );
}

export interface Renaming {
  /** The relation whose column, or the enum whose label, gets another name. */
  readonly oid: number;
  readonly from: string;
  readonly to: string;
}

/** Applies `change` to a FROM item's mentions of columns. */
export function withColumnIds(item: FromItem, change: <Id extends ColumnId>(id: Id) => Id): FromItem {
  const using = item.join?.using.map(({ name, left, right, merged }) => ({
    name,
    left: change(left),
    right: change(right),
    merged: change(merged),
  }));
  return {
    ...item,
    columnAliases: item.columnAliases?.map(change),
    join: item.join && using && { ...item.join, using },
  };
}

export function withColumnRenamed(tree: DefinitionTree, owner: number, { oid, from, to }: Renaming): DefinitionTree {
  const isOurs = belongingTo(tree, owner, oid);
  const renamed = <Id extends ColumnId>(id: Id): Id => (isOurs(id) && id.column === from ? { ...id, column: to } : id);
  const parts = mapNodes(tree.parts, (node) => {
    if (node.kind === 'column') return renamed(node);
    if (node.kind === 'field') return node.oid === oid && node.column === from ? { ...node, column: to } : node;
    return node.kind === 'query' ? { ...node, items: node.items.map((item) => withColumnIds(item, renamed)) } : node;
  });
  return { ...tree, parts };
}

export function withItems(tree: DefinitionTree, change: (item: FromItem) => FromItem): DefinitionTree {
  const parts = mapNodes(tree.parts, (node) =>
    node.kind === 'query' ? { ...node, items: node.items.map(change) } : node,
  );
  return { ...tree, parts };
}

/** Forgets the alias of a dropped column, which a later column of that name must not inherit. */
export function withColumnDropped(tree: DefinitionTree, owner: number, oid: number, name: string): DefinitionTree {
  const isOurs = belongingTo(tree, owner, oid);
  return withItems(tree, (item) => ({
    ...item,
    columnAliases: item.columnAliases?.filter((id) => !isOurs(id) || id.column !== name),
  }));
}

export function withLabelRenamed(tree: DefinitionTree, { oid, from, to }: Renaming): DefinitionTree {
  const renamed = (labels: Labels): Labels =>
    labels === from ? to : typeof labels === 'string' || labels === null ? labels : labels.map(renamed);
  const parts = mapNodes(tree.parts, (node) =>
    node.kind === 'labels' && node.oid === oid ? { ...node, labels: renamed(node.labels) } : node,
  );
  return { ...tree, parts };
}

/** Puts one word in place of every column, as a domain's check has VALUE. */
export function withColumnsAs(tree: DefinitionTree, word: string): DefinitionTree {
  return { ...tree, parts: mapNodes(tree.parts, (node) => (node.kind === 'column' ? word : node)) };
}

/** Renames a field of a composite type. */
export function withFieldRenamed(tree: DefinitionTree, { oid, from, to }: Renaming): DefinitionTree {
  const isIt = (node: TreeNode): boolean => node.kind === 'field' && node.oid === oid && node.column === from;
  return { ...tree, parts: mapNodes(tree.parts, (node) => (isIt(node) ? { kind: 'field', oid, column: to } : node)) };
}
