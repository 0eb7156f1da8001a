import { derivedOid } from '../../schema/names.js';
import type { SqlType } from '../../types/sql-type.js';
import type { Catalog } from '../catalog.js';
import { builtinTypeRows, OIDS, type Row, typeHandlers } from '../facts.js';

export function handler(name: string): number {
  return typeHandlers().find((candidate) => candidate.name === name)?.oid ?? 0;
}

function handlers(kind: string): Row {
  return {
    typinput: handler(`${kind}_in`),
    typoutput: handler(`${kind}_out`),
    typreceive: handler(`${kind}_recv`),
    typsend: handler(`${kind}_send`),
  };
}

const COMMON: Row = { typowner: OIDS.owner, typisdefined: true, typdelim: ',', typtypmod: -1 };
const VARIABLE: Row = { typlen: -1, typalign: 'i', typstorage: 'x' };

export function typeRows({ schema }: Catalog): Row[] {
  const [ofEnum, ofArray, ofRecord] = [
    handlers('enum'),
    { ...handlers('array'), typsubscript: handler('array_subscript_handler') },
    handlers('record'),
  ];
  const enums = schema.types.flatMap(({ oid, name, namespace }): Row[] => [
    {
      ...COMMON,
      ...ofEnum,
      oid,
      typname: name,
      typnamespace: namespace.oid,
      typlen: 4,
      typbyval: true,
      typtype: 'e',
      typcategory: 'E',
      typarray: oid + 1,
      typalign: 'i',
      typstorage: 'p',
    },
    {
      ...COMMON,
      ...VARIABLE,
      ...ofArray,
      oid: oid + 1,
      typname: `_${name}`,
      typnamespace: namespace.oid,
      typtype: 'b',
      typcategory: 'A',
      typelem: oid,
    },
  ]);
  const rowTypes = schema.relations.map(
    ({ oid, name, namespace }): Row => ({
      ...COMMON,
      ...VARIABLE,
      ...ofRecord,
      oid: oid + 1,
      typname: name,
      typnamespace: namespace.oid,
      typtype: 'c',
      typcategory: 'C',
      typrelid: oid,
    }),
  );
  return [
    ...builtinTypeRows().map((row) => ({ ...COMMON, ...row, typnamespace: OIDS.catalog })),
    ...enums,
    ...rowTypes,
  ];
}

export function enumRows({ schema }: Catalog): Row[] {
  return schema.types.flatMap(({ oid, type }) =>
    (type.labels ?? []).map((label, index) => ({
      oid: derivedOid(oid, label),
      enumtypid: oid,
      enumsortorder: index + 1,
      enumlabel: label,
    })),
  );
}

let builtinsByOid: ReadonlyMap<unknown, Row> | undefined;

export function builtinType(oid: number): Row | undefined {
  builtinsByOid ??= new Map(builtinTypeRows().map((row) => [row.oid, row]));
  return builtinsByOid.get(oid);
}

/** How values of a type are laid out in PostgreSQL. */
export function layoutOf(type: SqlType): Row {
  return (
    builtinType(type.oid) ?? (type.labels ? { typlen: 4, typbyval: true, typalign: 'i', typstorage: 'p' } : VARIABLE)
  );
}
