/** The server itself: its database, its sessions and settings. */

import { abbreviations } from '../../types/datetime/abbreviations.js';
import { intervalValue, timestampValue } from '../../types/datetime/stored.js';
import { findTimeZone } from '../../types/time-zone.js';
import type { Catalog } from '../catalog.js';
import { ACCESS_METHODS, OIDS, operatorClasses, type Row, SYSTEM_NAMESPACES, zoneNames } from '../facts.js';
import { collationRows } from './collations.js';
import { databaseOid } from './databases.js';
import { PLPGSQL_HANDLERS } from './extensions.js';

import { lockRows, waitEvents } from './locks.js';
import { ROLE_ROWS, roleOid } from './rights.js';

export const UTF8_ENCODING = 6;
const PUBLIC_ACL = ['pg_database_owner=UC/pg_database_owner', '=U/pg_database_owner'];
const DATABASE_CLASS = 1262;
const DEFAULT_TABLESPACE = 1663;

const moment = (micros: bigint | undefined): string | null =>
  micros === undefined ? null : timestampValue(micros, true);

const seconds = (count: number): string => intervalValue({ months: 0, days: 0, micros: BigInt(count) * 1_000_000n });

function timeZones(): Row[] {
  const now = Math.floor(Date.now() / 1000);
  const midwinter = (month: number): number => Date.UTC(new Date().getUTCFullYear(), month) / 1000;
  return zoneNames()
    .flatMap((name) => [findTimeZone(name)].flatMap((zone) => (zone ? { name, zone } : [])))
    .map(({ name, zone }) => ({
      name,
      abbrev: zone.abbreviationAt(now),
      utc_offset: seconds(zone.offsetAt(now)),
      is_dst: zone.offsetAt(now) > Math.min(zone.offsetAt(midwinter(0)), zone.offsetAt(midwinter(6))),
    }));
}

export const SERVER_ROWS: Readonly<Record<string, (catalog: Catalog) => readonly Row[]>> = {
  pg_namespace: (catalog) => [
    ...Object.entries(SYSTEM_NAMESPACES).map(([nspname, oid]) => ({ oid, nspname, nspowner: OIDS.owner })),
    ...catalog.namespaces.map((namespace) => {
      const nspname = catalog.nameOf(namespace);
      return {
        oid: namespace.oid,
        nspname,
        ...(nspname === 'public' ? { nspowner: OIDS.databaseOwner, nspacl: PUBLIC_ACL } : { nspowner: OIDS.owner }),
      };
    }),
  ],
  pg_database: (catalog) =>
    catalog.authority.databases.map((database) => ({
      oid: databaseOid(catalog, database),
      datname: catalog.authority.nameOf(database),
      datdba: OIDS.owner,
      encoding: UTF8_ENCODING,
      datlocprovider: 'c',
      datistemplate: database.isTemplate,
      datallowconn: database.allowsConnections ?? true,
      datconnlimit: database.connectionLimit ?? -1,
      dattablespace: DEFAULT_TABLESPACE,
      datcollate: 'C.UTF-8',
      datctype: 'C.UTF-8',
    })),
  pg_shdescription: (catalog) =>
    catalog.authority.databases.flatMap((database) =>
      database.comment
        ? { objoid: databaseOid(catalog, database), classoid: DATABASE_CLASS, description: database.comment }
        : [],
    ),
  pg_tablespace: () => [{ oid: DEFAULT_TABLESPACE, spcname: 'pg_default', spcowner: OIDS.owner }],
  ...ROLE_ROWS,
  pg_am: () =>
    Object.entries(ACCESS_METHODS).map(([amname, oid]) => ({ oid, amname, amtype: amname === 'heap' ? 't' : 'i' })),
  pg_language: () => [
    { oid: OIDS.internal, lanname: 'internal', lanowner: OIDS.owner },
    { oid: OIDS.sql, lanname: 'sql', lanowner: OIDS.owner, lanpltrusted: true },
    {
      oid: OIDS.plpgsql,
      lanname: 'plpgsql',
      lanowner: OIDS.owner,
      lanispl: true,
      lanpltrusted: true,
      lanplcallfoid: PLPGSQL_HANDLERS[0].oid,
      laninline: PLPGSQL_HANDLERS[1].oid,
      lanvalidator: PLPGSQL_HANDLERS[2].oid,
    },
  ],
  pg_collation: collationRows,
  pg_opclass: () =>
    operatorClasses().map(({ oid, name, family, type, method, isDefault }) => ({
      oid,
      opcmethod: method,
      opcname: name,
      opcnamespace: OIDS.catalog,
      opcowner: OIDS.owner,
      opcfamily: family,
      opcintype: type,
      opcdefault: isDefault,
    })),
  pg_timezone_names: timeZones,
  pg_timezone_abbrevs: () =>
    abbreviations().map(({ name, offset, isDaylight }) => ({
      abbrev: name,
      utc_offset: seconds(offset),
      is_dst: isDaylight,
    })),
  pg_settings: ({ sources, session }) =>
    sources.settings(session).map(({ name, setting, unit, vartype, context, description, bootValue, resetValue }) => ({
      ...{ name, setting, unit, vartype, context },
      short_desc: description,
      boot_val: bootValue,
      reset_val: resetValue,
      source: setting === bootValue ? 'default' : 'session',
      pending_restart: false,
    })),
  pg_stat_activity: (catalog) => {
    const { sources, session, authority } = catalog;
    const seesAll = authority.ofServer.isSuperuser(session.user);
    const waits = waitEvents(sources.locks());
    return sources.activity().map((backend) => ({
      ...waits.get(backend.pid),
      datid: OIDS.database,
      datname: backend.database,
      pid: backend.pid,
      usesysid: roleOid(catalog, backend.user),
      usename: backend.user,
      application_name: backend.applicationName,
      client_addr: backend.clientAddress,
      client_port: backend.clientPort,
      backend_start: moment(backend.backendStart),
      xact_start: moment(backend.transactionStart),
      query_start: moment(backend.queryStart),
      state: backend.state,
      query: seesAll || backend.user === session.user ? backend.query : '<insufficient privilege>',
      backend_type: 'client backend',
    }));
  },
  pg_stat_ssl: ({ sources }) => sources.activity().map(({ pid, isEncrypted }) => ({ pid, ssl: isEncrypted })),
  pg_stat_gssapi: ({ sources }) =>
    sources.activity().map(({ pid }) => ({ pid, gss_authenticated: false, encrypted: false })),
  pg_stat_database: ({ sources, session }) => [
    { datid: OIDS.database, datname: session.database, numbackends: sources.activity().length },
  ],
  pg_prepared_statements: ({ sources, session }) =>
    sources.statements(session).map(({ name, text, parameterTypes, fromSql, time }) => ({
      prepare_time: moment(time),
      name,
      statement: text,
      parameter_types: parameterTypes.map(({ oid }) => oid),
      from_sql: fromSql,
    })),
  pg_cursors: ({ sources, session }) =>
    sources.cursors(session).map(({ name, text, holdable, binary, scrollable }) => ({
      name,
      statement: text,
      is_holdable: holdable,
      is_binary: binary,
      is_scrollable: scrollable,
    })),
  pg_locks: ({ sources }) => lockRows(sources.locks()).map((row) => ({ ...row, database: OIDS.database })),
};
