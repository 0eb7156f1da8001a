import type { SchemaMember } from '../../schema/model.js';
import { derivedOid } from '../../schema/names.js';
import { rowArrayOid } from '../../schema/row-type.js';
import { T } from '../../types/builtin.js';
import type { SqlType } from '../../types/sql-type.js';
import { declaredOid, madeFrom, objectOf } from '../../types/user-types.js';
import type { Catalog } from '../catalog.js';
import { builtinTypeRows, OIDS, type Row, typeHandlers } from '../facts.js';
import { collationOid } from './collations.js';

let handlersByName: ReadonlyMap<string, number> | undefined;

export function handler(name: string): number {
  handlersByName ??= new Map(typeHandlers().map((one) => [one.name, one.oid]));
  return handlersByName.get(name) ?? 0;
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

/** What `pg_type` says of a user's type besides its name and place. */
function particulars(type: SqlType): Row {
  const layout = layoutOf(type);
  const { typlen, typbyval, typalign, typstorage, typcollation, typcategory = type.category } = layout;
  const shape = { typlen, typbyval, typalign, typstorage, typcollation, typcategory };
  if (type.domain)
    return {
      ...shape,
      ...handlers('domain'),
      typoutput: layout.typoutput ?? handler('textout'),
      typsend: layout.typsend ?? handler('textsend'),
      typtype: 'd',
      typcollation: collationOid(type) ?? typcollation,
      typbasetype: declaredOid(madeFrom(type)),
      typtypmod: type.domain.base ? -1 : type.typmod,
      typndims: type.dimensions,
      typnotnull: type.domain.notNull,
    };
  if (type.fields) return { ...shape, ...handlers('record'), typtype: 'c', typrelid: objectOf(type) };
  if (type.labels) return { ...shape, ...handlers('enum'), typtype: 'e' };
  const { typinput, typoutput, typreceive, typsend } = builtinType(T.text.oid) ?? {};
  return { ...shape, typinput, typoutput, typreceive, typsend, typtype: 'b' };
}

function rowsOfType({ name, namespace }: SchemaMember, oid: number, arrayOid: number, own: Row): Row[] {
  const common = { ...COMMON, typnamespace: namespace.oid };
  return [
    { ...common, ...own, oid, typname: name, typarray: arrayOid },
    {
      ...common,
      ...VARIABLE,
      ...handlers('array'),
      typsubscript: handler('array_subscript_handler'),
      oid: arrayOid,
      typname: `_${name}`,
      typtype: 'b',
      typcategory: 'A',
      typcollation: own.typcollation,
      typelem: oid,
    },
  ];
}

export function typeRows({ schema }: Catalog): Row[] {
  const ofRelation = { ...VARIABLE, ...handlers('record'), typtype: 'c', typcategory: 'C' };
  return [
    ...builtinTypeRows().map((row) => ({ ...COMMON, ...row, typnamespace: OIDS.catalog })),
    ...schema.types.flatMap((user) => {
      const fallback = user.default?.source;
      return rowsOfType(user, user.oid, user.oid + 1, {
        ...particulars(user.type),
        typdefault: fallback,
        typdefaultbin: fallback,
      });
    }),
    ...schema.relations.flatMap((relation) =>
      rowsOfType(relation, relation.oid + 1, rowArrayOid(relation), { ...ofRelation, typrelid: relation.oid }),
    ),
  ];
}

export function enumRows({ schema }: Catalog): Row[] {
  return schema.types.flatMap(({ oid, type }) =>
    (type.domain ? [] : (type.labels ?? [])).map((label, index) => ({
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
  if ((type.element ?? type).oid === T.citext.oid) return { ...VARIABLE, typcollation: OIDS.defaultCollation };
  return (
    builtinType(type.oid) ?? (type.labels ? { typlen: 4, typbyval: true, typalign: 'i', typstorage: 'p' } : VARIABLE)
  );
}
