/** The functions that tell how much room something takes. */

import { all } from '../../functions/shorthand.js';
import { PgError } from '../../pg/error.js';
import { SIZE_FUNCTION, sizesOf } from '../../store/sizes.js';
import { hostFunction, type Library, scalar } from '../../translate/library.js';
import { Catalog } from '../catalog.js';
import { systemTables } from '../facts.js';
import { SERVER_ROWS } from '../rows/server.js';
import type { CatalogSources } from '../sources.js';

/** The files that PostgreSQL keeps beside a table's `main` one. DuckDB has none of them, and does not tell its indexes' sizes. */
const EMPTY_FORKS = ['fsm', 'vm', 'init'];

function relationSize({ schema, indexes, session }: Catalog, oid: number): number | undefined {
  const relation = schema.relationWithOid(oid);
  if (relation) return sizesOf(session).ofRelation(relation);
  const exists =
    indexes.has(oid) ||
    schema.objectWithOid(oid)?.kind === 'sequence' ||
    systemTables().some((table) => table.oid === oid);
  return exists ? 0 : undefined;
}

/** Another database runs in another process, so its size is not known here. */
function databaseSize(catalog: Catalog, column: 'oid' | 'datname', given: string): number | undefined {
  const row = SERVER_ROWS.pg_database?.(catalog).find((one) => String(one[column]) === given);
  if (!row && column === 'datname') throw new PgError('invalid_catalog_name', `database "${given}" does not exist`);
  return row?.datname === catalog.session.database ? sizesOf(catalog.session).ofDatabase : undefined;
}

function tablespaceSize(catalog: Catalog, column: 'oid' | 'spcname', given: string): number | undefined {
  const exists = SERVER_ROWS.pg_tablespace?.(catalog).some((one) => String(one[column]) === given);
  if (!exists && column === 'spcname') throw new PgError('undefined_object', `tablespace "${given}" does not exist`);
  return exists ? sizesOf(catalog.session).ofDatabase : undefined;
}

/** Stored views hold `kind`, so its values must not change. For a relation, `part` is a fork, and otherwise a column of the catalog. */
function sizeOf(catalog: Catalog, kind: string, given: string, part: string): number | undefined {
  if (kind === 'database') return databaseSize(catalog, part === 'oid' ? part : 'datname', given);
  if (kind === 'tablespace') return tablespaceSize(catalog, part === 'oid' ? part : 'spcname', given);
  if (part !== 'main' && !EMPTY_FORKS.includes(part))
    throw new PgError('invalid_parameter_value', 'invalid fork name', {
      hint: 'Valid fork names are "main", "fsm", "vm", and "init".',
    });
  const bytes = relationSize(catalog, Number(given));
  return part === 'main' ? bytes : bytes && 0;
}

const asking = (kind: string, part: string): string => `${SIZE_FUNCTION}('${kind}', CAST($1 AS VARCHAR), ${part})`;

export function sizeLibrary(sources: CatalogSources): Required<Pick<Library, 'routines' | 'hostFunctions'>> {
  return {
    routines: all(
      scalar,
      {
        "pg_relation_size(regclass, text = 'main') int8": asking('relation', '$2'),
        'pg_table_size|pg_total_relation_size(regclass) int8': asking('relation', "'main'"),
        'pg_indexes_size(regclass) int8': asking('relation', "'init'"),
        'pg_database_size(name) int8': asking('database', "'name'"),
        'pg_database_size(oid) int8': asking('database', "'oid'"),
        'pg_tablespace_size(name) int8': asking('tablespace', "'name'"),
        'pg_tablespace_size(oid) int8': asking('tablespace', "'oid'"),
      },
      { measures: true },
    ),
    hostFunctions: [
      hostFunction(
        { name: SIZE_FUNCTION, parameters: ['VARCHAR', 'VARCHAR', 'VARCHAR'], returns: 'BIGINT', volatile: true },
        (session, kind, given, part) => {
          const bytes = sizeOf(new Catalog(session, sources), kind, given, part);
          return bytes === undefined ? null : BigInt(bytes);
        },
      ),
    ],
  };
}
