import { EXTENSIONS, namespaceOfExtension } from '../../schema/extensions.js';
import { derivedOid } from '../../schema/names.js';
import type { Catalog } from '../catalog.js';
import { OIDS, type Row } from '../facts.js';

export const PLPGSQL = { oid: 13_500, name: 'plpgsql', version: '1.0', namespace: OIDS.catalog };

/** Tools list a language only with its call handler, inline handler and validator. Their types are given by OID. */
export const PLPGSQL_HANDLERS = [
  { oid: 13_501, name: 'plpgsql_call_handler', returns: 2280, args: [] },
  { oid: 13_502, name: 'plpgsql_inline_handler', returns: 2278, args: [2281] },
  { oid: 13_503, name: 'plpgsql_validator', returns: 2278, args: [26] },
] as const;

/** `namespace` is the OID of its schema, once it has been created. */
export const extensionsOf = ({ schema }: Catalog): (Omit<typeof PLPGSQL, 'namespace'> & { namespace?: number })[] => [
  PLPGSQL,
  ...EXTENSIONS.map((extension) => ({
    ...extension,
    oid: derivedOid('extension', extension.name),
    namespace: namespaceOfExtension(schema, extension.name)?.oid,
  })),
];

export const extensionRows = (catalog: Catalog): Row[] =>
  extensionsOf(catalog).flatMap(({ oid, name, version, namespace }) =>
    namespace ? { oid, extname: name, extowner: OIDS.owner, extnamespace: namespace, extversion: version } : [],
  );

export const availableExtensionRows = (catalog: Catalog): Row[] =>
  extensionsOf(catalog).map(({ name, version, namespace }) => ({
    name,
    default_version: version,
    installed_version: namespace ? version : null,
  }));
