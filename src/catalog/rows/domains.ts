/** Domains and composite types in `pg_constraint` and `information_schema`. */

import type { DomainCheck, Schema, UserType } from '../../schema/model.js';
import { madeFrom } from '../../types/user-types.js';
import type { Catalog } from '../catalog.js';
import type { Row } from '../facts.js';
import { composites } from './relations.js';
import { named, relations } from './standard/names.js';
import { typeColumns } from './standard/type-facts.js';

export const domainChecks = ({ types }: Schema): { domain: UserType; check: DomainCheck }[] =>
  types.flatMap((domain) => (domain.checks ?? []).map((check) => ({ domain, check })));

export function domainConstraintRows({ schema }: Catalog): Row[] {
  return domainChecks(schema).map(({ domain, check }) => ({
    oid: check.oid,
    conname: check.name,
    connamespace: domain.namespace.oid,
    contype: 'c',
    convalidated: !check.unvalidated,
    contypid: domain.oid,
    conislocal: true,
    confupdtype: ' ',
    confdeltype: ' ',
    confmatchtype: ' ',
    conbin: check.expression.source,
  }));
}

export const domainCheckRows = (catalog: Catalog): Row[] =>
  domainChecks(catalog.schema).map(({ domain, check }) => ({
    ...named(catalog, 'constraint', { ...domain, name: check.name }),
    ...named(catalog, 'domain', domain),
    is_deferrable: 'NO',
    initially_deferred: 'NO',
    check_clause: `(${catalog.display({ columns: [] }, check.expression)})`,
  }));

export const DOMAIN_ROWS: Readonly<Record<string, (catalog: Catalog) => readonly Row[]>> = {
  domains: (catalog) =>
    catalog.schema.types
      .filter(({ type }) => type.domain)
      .map((domain) => ({
        ...typeColumns(catalog, madeFrom(domain.type)),
        ...named(catalog, 'domain', domain),
        domain_default: domain.default && catalog.display({ columns: [] }, domain.default),
        dtd_identifier: '1',
      })),
  domain_constraints: domainCheckRows,
  column_domain_usage: (catalog) =>
    relations(catalog).flatMap((table) =>
      table.columns.flatMap(({ name, type }) =>
        type.domain ? { ...named(catalog, 'table', table), ...typeColumns(catalog, type), column_name: name } : [],
      ),
    ),
  user_defined_types: (catalog) =>
    composites(catalog.schema).map((user) => ({
      ...named(catalog, 'user_defined_type', user),
      user_defined_type_category: 'STRUCTURED',
      is_instantiable: 'YES',
    })),
  attributes: (catalog) =>
    composites(catalog.schema).flatMap((user) =>
      (user.type.fields ?? []).map(({ name, type }, index) => {
        const facts = typeColumns(catalog, type);
        return {
          ...facts,
          ...named(catalog, 'udt', user),
          attribute_name: name,
          ordinal_position: index + 1,
          is_nullable: 'YES',
          attribute_udt_catalog: facts.udt_catalog,
          attribute_udt_schema: facts.udt_schema,
          attribute_udt_name: facts.udt_name,
          dtd_identifier: String(index + 1),
        };
      }),
    ),
};
