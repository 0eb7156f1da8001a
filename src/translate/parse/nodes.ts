/** Reading PostgreSQL's parse tree, in which a node is an object with one key: its kind. */

import type { DefElem, Node, RangeVar } from '@pgsql/types';
import type { QualifiedName } from '../../schema/model.js';

type KeysOf<Union> = Union extends unknown ? keyof Union : never;
export type Kind = KeysOf<Node>;
export type NodeOf<K extends Kind> = Extract<Node, Record<K, unknown>>[K];

export function kindOf(node: Node): string {
  return Object.keys(node)[0] ?? '';
}

export function nodeAs<K extends Kind>(node: Node | undefined, kind: K): NodeOf<K> | undefined {
  return node && Reflect.get(node, kind);
}

export function nodesOf<K extends Kind>(nodes: readonly Node[] | undefined, kind: K): NodeOf<K>[] {
  return (nodes ?? []).map((node) => nodeAs(node, kind)).filter((node) => node !== undefined);
}

export type Handlers<Context, Result> = { readonly [K in Kind]?: (node: NodeOf<K>, context: Context) => Result };

/** Gives nothing when the node's kind has no handler. */
export function dispatch<Context, Result>(
  handlers: Handlers<Context, Result>,
  node: Node,
  context: Context,
): Result | undefined {
  const kind = kindOf(node);
  return Reflect.get(handlers, kind)?.(Reflect.get(node, kind), context);
}

/** Every node of one kind, at any depth. */
export function findAll<K extends Kind>(tree: unknown, kind: K, found: NodeOf<K>[] = []): NodeOf<K>[] {
  if (typeof tree !== 'object' || tree === null) return found;
  if (kind in tree) found.push(Reflect.get(tree, kind));
  for (const child of Array.isArray(tree) ? tree : Object.values(tree))
    if (typeof child === 'object') findAll(child, kind, found);
  return found;
}

/** A part that the grammar always supplies, though the tree's types call it optional. */
export function required<Part>(part: Part | undefined): Part {
  if (part === undefined) throw new TypeError('the parse tree lacks a part');
  return part;
}

export function locationOf(node: Node | undefined): number | undefined {
  return node && Reflect.get(node, kindOf(node))?.location;
}

export const itemsOf = (node: Node | undefined): Node[] => nodeAs(node, 'List')?.items ?? [];

export const namesOf = (nodes: readonly Node[] | undefined): string[] =>
  nodesOf(nodes, 'String').map(({ sval = '' }) => sval);

export function qualifiedName(parts: readonly string[]): QualifiedName {
  return { catalog: parts.at(-3), schema: parts.at(-2), name: parts.at(-1) ?? '' };
}

export function relationName({ catalogname, schemaname, relname = '' }: RangeVar): QualifiedName {
  return { catalog: catalogname, schema: schemaname, name: relname };
}

export function displayName({ catalog, schema, name }: QualifiedName): string {
  return [catalog, schema, name].filter((part) => part !== undefined).join('.');
}

/** A constant or a bare word, as it was written. */
export function constantText(node: Node | undefined): string | undefined {
  const constant = nodeAs(node, 'A_Const');
  const integer = constant?.ival ?? nodeAs(node, 'Integer');
  const boolean = constant?.boolval ?? nodeAs(node, 'Boolean');
  const text = constant?.sval ?? nodeAs(node, 'String');
  if (integer) return String(integer.ival ?? 0);
  if (boolean) return String(boolean.boolval ?? false);
  if (text) return text.sval ?? '';
  return (constant?.fval ?? nodeAs(node, 'Float'))?.fval ?? namesOf(nodeAs(node, 'TypeName')?.names).at(-1);
}

export function optionsOf(nodes: readonly Node[] | undefined): Map<string, DefElem> {
  return new Map(nodesOf(nodes, 'DefElem').map((option) => [option.defname ?? '', option]));
}

/** The name of CURRENT_DATE or its like, from the node's `op`. */
export const valueFunctionName = (op: string): string => op.replace(/^SVFOP_|_N$/g, '').toLowerCase();
