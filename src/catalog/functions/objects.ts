/** `pg_identify_object` and `pg_describe_object`: what a row of `pg_depend` points at. */

import { unsupported } from '../../pg/error.js';
import type { SchemaMember } from '../../schema/model.js';
import { quoteIfNeeded } from '../../translate/parse/parser.js';
import type { Catalog } from '../catalog.js';
import { systemTables } from '../facts.js';
import { NAME_KINDS } from './names.js';

export interface Identity {
  readonly type: string;
  readonly schema?: string;
  readonly name?: string;
  readonly identity: string;
  readonly description: string;
}

type Identify = (catalog: Catalog, oid: number, part: number) => Identity | undefined;

function ofMember(catalog: Catalog, member: SchemaMember, type: string = member.kind): Identity {
  const { namespace, name } = member;
  return {
    type,
    schema: quoteIfNeeded(catalog.nameOf(namespace)),
    name: quoteIfNeeded(name),
    identity: catalog.fullName(namespace, name),
    description: `${type} ${catalog.shortName(member)}`,
  };
}

const ofRelation: Identify = (catalog, oid, part) => {
  const { table, index } = catalog.indexes.get(oid) ?? {};
  if (table && index) {
    const description = `index ${NAME_KINDS.regclass?.show(catalog, oid)}`;
    return { ...ofMember(catalog, { ...table, name: index.name }), type: 'index', description };
  }
  const member = catalog.schema.relationWithOid(oid) ?? catalog.sequences.find((one) => one.oid === oid);
  if (!member) return undefined;
  const whole = ofMember(catalog, member);
  if (part === 0) return whole;
  const column = member.kind === 'sequence' ? undefined : member.columns.find(({ number }) => number === part);
  return (
    column && {
      ...whole,
      type: `${whole.type} column`,
      identity: `${whole.identity}.${quoteIfNeeded(column.name)}`,
      description: `column ${column.name} of ${whole.description}`,
    }
  );
};

const BY_CATALOG: Readonly<Record<string, Identify>> = {
  pg_class: ofRelation,
  pg_namespace(catalog, oid) {
    const name = NAME_KINDS.regnamespace?.show(catalog, oid);
    return name === undefined ? undefined : { type: 'schema', name, identity: name, description: `schema ${name}` };
  },
  pg_type(catalog, oid) {
    const member = catalog.schema.objectWithOid(oid) ?? catalog.schema.relationWithOid(oid - 1);
    return member && member.kind !== 'schema' ? ofMember(catalog, member, 'type') : undefined;
  },
  pg_constraint(catalog, oid) {
    const { table, constraint } = catalog.constraints.get(oid) ?? {};
    if (!table || !constraint) return undefined;
    const { schema, identity, description } = ofMember(catalog, table);
    return {
      type: 'table constraint',
      schema,
      identity: `${quoteIfNeeded(constraint.name)} on ${identity}`,
      description: `constraint ${constraint.name} on ${description}`,
    };
  },
};

export function identify(catalog: Catalog, classOid: string, oid: string, part: string): Identity {
  const { name = classOid } = systemTables().find((table) => table.oid === Number(classOid)) ?? {};
  const found = BY_CATALOG[name]?.(catalog, Number(oid), Number(part));
  if (!found) throw unsupported(`naming the object ${oid} of ${name}`);
  return found;
}
