/** The catalog's functions that look something up. Each takes and gives text, and is NULL for a NULL argument. */

import { partitionAncestors } from '../../functions/partition-tree.js';
import { PgError } from '../../pg/error.js';
import type { SchemaMember, UserFunction } from '../../schema/model.js';
import { isTemporary, TEMP_NAMESPACE } from '../../schema/names.js';
import { tokenize } from '../../sql/tokens.js';
import { builtinWithOid } from '../../types/builtin.js';
import { typeLength } from '../../types/modifiers.js';
import type { Catalog } from '../catalog.js';
import { classOid, systemTables } from '../facts.js';
import { databaseWithOid } from '../rows/databases.js';
import { descriptionRows } from '../rows/links.js';
import { indexColumns, ruleOid } from '../rows/relations.js';
import { typeFacts } from '../rows/standard/type-facts.js';
import { builtinType } from '../rows/types.js';
import type { Activity } from '../sources.js';
import { isColumnWritable } from '../view-columns.js';
import {
  constraintDefinition,
  domainCheckDefinition,
  expressionText,
  indexDefinition,
  keyText,
  partitionKeyDefinition,
  viewDefinition,
} from './definitions.js';
import { NAME_KINDS, oidNamed, typeName } from './names.js';
import { identify } from './objects.js';
import { PRIVILEGE_LOOKUPS } from './privileges.js';
import { argumentsText, functionDefinition, resultText, triggerDefinition } from './routine-definitions.js';

export type Lookup = (catalog: Catalog, ...args: string[]) => string | number | boolean | undefined;

const ENCODINGS = [
  'SQL_ASCII',
  'EUC_JP',
  'EUC_CN',
  'EUC_KR',
  'EUC_TW',
  'EUC_JIS_2004',
  'UTF8',
  'MULE_INTERNAL',
  'LATIN1',
];
/** The bits for UPDATE, INSERT and DELETE. */
const ALL_WRITES = 28;
/** What a value of no fixed length is taken to need, in an estimate of size. */
const TYPICAL_BYTES = 16;

const ownActivity = ({ sources, session }: Catalog): Activity | undefined =>
  sources.activity().find(({ pid }) => pid === session.backendPid);

/** The helpers of `information_schema`, and the column that each computes. */
const TYPE_FACTS = {
  char_max_length: 'character_maximum_length',
  char_octet_length: 'character_octet_length',
  numeric_precision: 'numeric_precision',
  numeric_precision_radix: 'numeric_precision_radix',
  numeric_scale: 'numeric_scale',
  datetime_precision: 'datetime_precision',
};

const descriptions = new WeakMap<object, Map<string, string>>();

function described(catalog: Catalog, oid: string, catalogName: string | undefined, part: string): string | undefined {
  const known =
    descriptions.get(catalog.schema) ??
    new Map(
      descriptionRows(catalog).flatMap(({ objoid, classoid, objsubid, description }) =>
        [classoid, 0].map((of) => [`${objoid} ${of} ${objsubid}`, String(description)] as const),
      ),
    );
  descriptions.set(catalog.schema, known);
  return known.get(`${oid} ${catalogName === undefined ? 0 : classOid(catalogName) || -1} ${part}`);
}

function ofFunction(text: (catalog: Catalog, routine: UserFunction) => string | undefined): Lookup {
  return (catalog, oid) => {
    const routine = catalog.schema.objectWithOid(Number(oid));
    return routine?.kind === 'function' ? text(catalog, routine) : undefined;
  };
}

const VISIBLE_KINDS = ['table', 'type', 'function', 'collation', 'opclass', 'opfamily', 'conversion', 'operator'];

/** An object that is not the user's is in `pg_catalog`, which is always visible, or in `information_schema`. */
const isVisible: Lookup = (catalog, text) => {
  const oid = Number(text);
  const member =
    catalog.schema.objectWithOid(oid) ??
    (catalog.indexes.has(oid) ? undefined : catalog.schema.objectWithOid(oid - (oid % 2)));
  if (member && member.kind !== 'schema') return catalog.isVisible(member);
  const { table } = catalog.indexes.get(oid) ?? {};
  if (table) return catalog.isOnPath(table.namespace);
  return (
    systemTables().find((system) => system.oid === oid)?.schema !== 'information_schema' ||
    catalog.path.includes('information_schema')
  );
};

const view: Lookup = (catalog, oid, pretty) => {
  const relation = catalog.schema.relationWithOid(Number(oid));
  return relation && viewDefinition(catalog, relation, pretty === 'true');
};

function engineName(member: SchemaMember | undefined): string | undefined {
  const [name] = tokenize(member?.sql ?? '');
  return name?.kind === 'name' ? name.path.join('.') : undefined;
}

export const LOOKUPS: Readonly<Record<string, Lookup>> = {
  'version() text': ({ session }) =>
    `PostgreSQL ${session.setting('server_version')} on ${process.arch}-${process.platform}, served by duckgres on DuckDB, 64-bit`,
  'current_database|current_catalog() name': ({ session }) => session.database,
  'current_schema() name': ({ path }) => path[0],
  'current_schemas(bool) _name': ({ path, schema }, implicit) =>
    JSON.stringify([
      ...new Set([
        ...(implicit === 'true'
          ? [
              ...(schema.relations.some(isTemporary) ? ['pg_temp'] : []),
              ...(path.includes('pg_catalog') ? [] : ['pg_catalog']),
            ]
          : []),
        ...path,
      ]),
    ]),
  'current_query() text': (catalog) => ownActivity(catalog)?.query,
  'inet_client_addr() inet': (catalog) => ownActivity(catalog)?.clientAddress,
  'inet_client_port() int4': (catalog) => ownActivity(catalog)?.clientPort,
  'inet_server_addr() inet': (catalog) => ownActivity(catalog)?.serverAddress,
  'inet_server_port() int4': (catalog) => ownActivity(catalog)?.serverPort,
  'getdatabaseencoding() name': () => 'UTF8',
  'pg_postmaster_start_time() timestamptz': () => new Date(performance.timeOrigin).toISOString(),
  'pg_client_encoding() name': ({ session }) => session.format.clientEncoding,
  'pg_encoding_to_char(int4) name': (_, number) => ENCODINGS[Number(number)] ?? '',
  'pg_char_to_encoding(name) int4': (_, name) => ENCODINGS.indexOf(name.toUpperCase()),
  'pg_my_temp_schema() oid': ({ schema }) => (schema.relations.some(isTemporary) ? TEMP_NAMESPACE.oid : 0),
  'duckgres_format_type(oid, int4) text': (catalog, oid, typmod) =>
    typeName(catalog, Number(oid), Number(typmod) < -1 ? undefined : Number(typmod)),
  'pg_get_expr(pg_node_tree, oid, bool = false) text': (catalog, source, oid, pretty) =>
    expressionText(catalog, source, Number(oid), pretty === 'true'),
  'pg_get_constraintdef(oid, bool = false) text'(catalog, oid, pretty) {
    const entry = catalog.constraints.get(Number(oid));
    return entry
      ? constraintDefinition(catalog, entry, pretty === 'true')
      : domainCheckDefinition(catalog, Number(oid), pretty === 'true');
  },
  'pg_get_indexdef(oid, int4 = 0, bool = false) text'(catalog, oid, position, pretty) {
    const entry = catalog.indexes.get(Number(oid));
    const key = entry?.index.keys[Number(position) - 1];
    return (
      entry &&
      (position === '0'
        ? indexDefinition(catalog, entry, pretty === 'true')
        : key
          ? keyText(catalog, entry.table, key, pretty === 'true')
          : (indexColumns(entry.index)[Number(position) - 1] ?? ''))
    );
  },
  'pg_get_partkeydef(oid) text': (catalog, oid) =>
    partitionKeyDefinition(catalog, catalog.schema.relationWithOid(Number(oid))),
  'pg_partition_root(regclass) regclass': ({ schema }, oid) => partitionAncestors(schema, Number(oid)).at(-1),
  'duckgres_partition_ancestors(oid) _oid': ({ schema }, oid) =>
    JSON.stringify(partitionAncestors(schema, Number(oid))),
  'pg_get_viewdef(oid, bool = false) text': view,
  'pg_get_viewdef(oid, int4) text': (catalog, oid) => view(catalog, oid, 'true'),
  'pg_get_viewdef(text, bool = false) text': (catalog, name, pretty) =>
    view(catalog, String(NAME_KINDS.regclass && oidNamed(catalog, NAME_KINDS.regclass, name)), pretty),
  'pg_get_function_arguments(oid) text': ofFunction((catalog, routine) => argumentsText(catalog, routine, true)),
  'pg_get_function_identity_arguments(oid) text': ofFunction((catalog, routine) =>
    argumentsText(catalog, routine, false),
  ),
  'pg_get_triggerdef(oid, bool = false) text': (catalog, oid, pretty) =>
    triggerDefinition(catalog, Number(oid), pretty === 'true'),
  'pg_get_function_result(oid) text': ofFunction(resultText),
  'pg_get_functiondef(oid) text': ofFunction(functionDefinition),
  'pg_relation_is_updatable(regclass, bool) int4'(catalog, oid) {
    const relation = catalog.schema.relationWithOid(Number(oid));
    return relation && catalog.isWritable(relation) ? ALL_WRITES : 0;
  },
  'pg_column_is_updatable(regclass, int2, bool) bool'(catalog, oid, number) {
    const relation = catalog.schema.relationWithOid(Number(oid));
    const column = relation?.columns.find((one) => one.number === Number(number));
    return relation !== undefined && Number(number) > 0 && isColumnWritable(catalog, relation, column?.name);
  },
  'pg_get_ruledef(oid, bool = false) text'(catalog, oid, pretty) {
    const owner = catalog.schema.relations.find((relation) => ruleOid(relation) === Number(oid));
    if (!owner) return undefined;
    const [name, query] = [
      catalog.fullName(owner.namespace, owner.name),
      viewDefinition(catalog, owner, pretty === 'true'),
    ];
    return `CREATE RULE "_RETURN" AS\n    ON SELECT TO ${name} DO INSTEAD ${query}`;
  },
  'oidvectortypes(oidvector) text': (catalog, oids) =>
    (oids.match(/\d+/g) ?? []).map((oid) => typeName(catalog, Number(oid))).join(', '),
  'pg_describe_object(oid, oid, int4) text': (catalog, of, oid, part) => identify(catalog, of, oid, part).description,
  ...Object.fromEntries(
    (['type', 'schema', 'name', 'identity'] as const).map((field): [string, Lookup] => [
      `duckgres_object_${field}(oid, oid, int4) text`,
      (catalog, of, oid, part) => identify(catalog, of, oid, part)[field],
    ]),
  ),
  'pg_size_bytes(text) int8'(_, text) {
    const [, number, unit = 'bytes'] =
      /^\s*([-+]?[\d.]+(?:e[-+]?\d+)?)\s*(bytes|[kmgtp]b)?\s*$/.exec(text.toLowerCase()) ?? [];
    if (Number.isNaN(Number(number))) throw new PgError('invalid_parameter_value', `invalid size: "${text}"`);
    return Math.round(Number(number) * 1024 ** 'bkmgtp'.indexOf(unit.charAt(0)));
  },
  'pg_blocking_pids(int4) _int4'({ sources }, pid) {
    const waits = sources.locks().filter(({ backendPid }) => backendPid === Number(pid));
    return JSON.stringify(waits.flatMap(({ blockedBy = [] }) => blockedBy));
  },
  ...Object.fromEntries(
    Object.entries(TYPE_FACTS).map(([name, column]): [string, Lookup] => [
      `_pg_${name}(oid, int4) int4`,
      (_, oid, typmod) => {
        const type = builtinWithOid(Number(oid));
        return type && typeFacts({ ...type, typmod: Number(typmod) })[column]?.toString();
      },
    ]),
  ),
  'obj_description(oid) text': (catalog, oid) => described(catalog, oid, undefined, '0'),
  'obj_description(oid, name) text': (catalog, oid, name) => described(catalog, oid, name, '0'),
  'shobj_description(oid, name) text': (catalog, oid, name) =>
    name === 'pg_database' ? databaseWithOid(catalog, Number(oid))?.comment : undefined,
  'col_description(oid, int4) text': (catalog, oid, number) => described(catalog, oid, 'pg_class', number),
  [`${VISIBLE_KINDS.map((kind) => `pg_${kind}_is_visible`).join('|')}(oid) bool`]: isVisible,
  ...PRIVILEGE_LOOKUPS,
  ...Object.fromEntries(
    Object.entries(NAME_KINDS).flatMap(([type, kind]): [string, Lookup][] => [
      [`to_${type}(text) ${type}`, kind.find],
      [`duckgres_read_${type}(text) ${type}`, (catalog, text) => oidNamed(catalog, kind, text)],
      [
        `duckgres_show_${type}(oid) text`,
        (catalog, oid) => kind.show(catalog, Number(oid)) ?? (oid === '0' ? '-' : oid),
      ],
    ]),
  ),
  /** A table's name in DuckDB, for the estimate of its rows. */
  'duckgres_table_name(oid) text': ({ schema }, oid) => engineName(schema.relationWithOid(Number(oid))),
  'duckgres_sequence_name(text, text) text': (catalog, schema, name) =>
    catalog.authority.isRestricted ? undefined : engineName(catalog.schema.findAnySequence({ schema, name }, [])),
  /** Views that earlier releases stored estimate a size with this. */
  'duckgres_row_width(oid) int8': ({ schema }, oid) =>
    schema
      .relationWithOid(Number(oid))
      ?.columns.reduce(
        (sum, { type }) => sum + (builtinType(type.oid) && typeLength(type) > 0 ? typeLength(type) : TYPICAL_BYTES),
        0,
      ) ?? 0,
};
