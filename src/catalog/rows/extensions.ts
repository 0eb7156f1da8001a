import { EXTENSIONS, namespaceOfExtension } from '../../schema/extensions.js';
import type { Catalog } from '../catalog.js';
import { OIDS, type Row } from '../facts.js';

const PLPGSQL = { oid: 13_500, name: 'plpgsql', version: '1.0', namespace: OIDS.catalog };

/** `namespace` is the OID of its schema, once it has been created. */
export const extensionsOf = ({ schema }: Catalog): (Omit<typeof PLPGSQL, 'namespace'> & { namespace?: number })[] => [
  PLPGSQL,
  ...EXTENSIONS.map((extension) => ({ ...extension, namespace: namespaceOfExtension(schema, extension.name)?.oid })),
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
