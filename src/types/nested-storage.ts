/** Walks a DuckDB type, or a value of it, down through lists, structs and maps to the scalars inside. */

import { quoteName, quoteText } from '../pg/quote.js';

interface Member {
  readonly name: string;
  readonly storage: string;
}

export type Shape =
  | { readonly kind: 'scalar' }
  | { readonly kind: 'list'; readonly member: string }
  | { readonly kind: 'struct'; readonly members: readonly Member[] }
  | { readonly kind: 'map'; readonly key: string; readonly value: string };

/** SQL about one scalar, or nothing if its type is of no interest. */
export type ScalarSql = (value: string, storage: string) => string | undefined;

/** What stands between the outer parentheses, cut at the commas that are in no quotes and no inner parentheses. */
function argumentsOf(storage: string): string[] {
  const items: string[] = [];
  let [item, depth] = ['', 0];
  for (const [piece] of storage.slice(storage.indexOf('(') + 1, -1).matchAll(/'[^']*'|"[^"]*"|[^'"(),]+|./gs)) {
    if (piece === '(' || piece === ')') depth += piece === '(' ? 1 : -1;
    const ends = piece === ',' && depth === 0;
    if (ends) items.push(item.trim());
    item = ends ? '' : item + piece;
  }
  return [...items, item.trim()];
}

function memberOf(text: string): Member {
  const [, quoted, bare = '', storage = ''] = /^(?:((?:"[^"]*")+)|(\S+))\s+(.*)$/s.exec(text) ?? [];
  return { name: quoted?.slice(1, -1).replaceAll('""', '"') ?? bare, storage };
}

export function shapeOfStorage(storage: string): Shape {
  if (storage.endsWith(']')) return { kind: 'list', member: storage.slice(0, storage.lastIndexOf('[')) };
  if (storage.startsWith('STRUCT(')) return { kind: 'struct', members: argumentsOf(storage).map(memberOf) };
  if (!storage.startsWith('MAP(')) return { kind: 'scalar' };
  const [key = '', value = ''] = argumentsOf(storage);
  return { kind: 'map', key, value };
}

/** The type with other scalars inside. It is `storage` itself, in its own spelling, if `replace` changes none. */
export function withScalars(storage: string, replace: (scalar: string) => string): string {
  const shape = shapeOfStorage(storage);
  const inner = (member: string): string => withScalars(member, replace);
  if (shape.kind === 'scalar') return replace(storage);
  if (shape.kind === 'list') return inner(shape.member) + storage.slice(shape.member.length);
  const old = shape.kind === 'map' ? [shape.key, shape.value] : shape.members.map((member) => member.storage);
  const replaced = old.map(inner);
  if (replaced.every((member, place) => member === old[place])) return storage;
  if (shape.kind === 'map') return `MAP(${replaced.join(', ')})`;
  return `STRUCT(${shape.members.map(({ name }, place) => `${quoteName(name)} ${replaced[place]}`).join(', ')})`;
}

const fieldOf = (value: string, { name }: Member): string => `struct_extract(${value}, ${quoteText(name)})`;
const itemName = (list: string): string => `duckgres_item${list.length}`;
const entriesOf = (key: string, value: string): string => `STRUCT("key" ${key}, "value" ${value})[]`;

/** The condition that `test` holds for some scalar in `value`. Gives nothing if `test` has none for any of them. */
export function anyScalar(value: string, storage: string, test: ScalarSql): string | undefined {
  const shape = shapeOfStorage(storage);
  if (shape.kind === 'scalar') return test(value, storage);
  if (shape.kind === 'map') return anyScalar(`map_entries(${value})`, entriesOf(shape.key, shape.value), test);
  if (shape.kind === 'list') {
    const inner = anyScalar(itemName(value), shape.member, test);
    return inner && `len(list_filter(${value}, lambda ${itemName(value)}: ${inner})) > 0`;
  }
  const tests = shape.members.flatMap((member) => anyScalar(fieldOf(value, member), member.storage, test) ?? []);
  return tests.length > 0 ? `(${tests.join(' OR ')})` : undefined;
}

/** `value` with `convert` applied to its scalars. Gives nothing if `convert` changes none of them. */
export function mapScalars(value: string, storage: string, convert: ScalarSql): string | undefined {
  const shape = shapeOfStorage(storage);
  if (shape.kind === 'scalar') return convert(value, storage);
  if (shape.kind === 'map') {
    const entries = mapScalars(`map_entries(${value})`, entriesOf(shape.key, shape.value), convert);
    return entries && `map_from_entries(${entries})`;
  }
  if (shape.kind === 'list') {
    const inner = mapScalars(itemName(value), shape.member, convert);
    return inner && `list_transform(${value}, lambda ${itemName(value)}: ${inner})`;
  }
  const converted = shape.members.map((member) => mapScalars(fieldOf(value, member), member.storage, convert));
  if (converted.every((field) => field === undefined)) return undefined;
  const fields = shape.members.map(
    (member, place) => `${quoteName(member.name)} := ${converted[place] ?? fieldOf(value, member)}`,
  );
  return `CASE WHEN ${value} IS NOT NULL THEN struct_pack(${fields.join(', ')}) END`;
}
