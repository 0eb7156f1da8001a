/** A PostgreSQL database's objects, other than its tables, as the statements that make them. They run with an empty search path. */

import type { Client } from 'pg';

export interface Definition {
  /** The catalog and the OID, as in `pg_class 16384`. */
  readonly id: string;
  readonly what: string;
  /** Absent where duckgres has no such thing. */
  readonly sql: string | null;
  /** The table that it is a part of. */
  readonly owner: string | null;
}

/** Each query gives the object's catalog, its OID, a description, its SQL, and the OID of its table. */
const BEFORE_TABLES = [
  `SELECT 'pg_namespace', oid, format('schema %I', nspname), format('CREATE SCHEMA %I', nspname), 0 FROM pg_namespace`,
  `SELECT 'pg_extension', oid, format('extension %I', extname), format('CREATE EXTENSION %I SCHEMA %s', extname, extnamespace::regnamespace), 0
   FROM pg_extension`,
  `SELECT 'pg_type', t.oid, 'type ' || t.oid::regtype, CASE typtype
     WHEN 'e' THEN format('CREATE TYPE %s AS ENUM (%s)', t.oid::regtype,
       (SELECT string_agg(quote_literal(enumlabel), ', ' ORDER BY enumsortorder) FROM pg_enum WHERE enumtypid = t.oid))
     WHEN 'c' THEN format('CREATE TYPE %s AS (%s)', t.oid::regtype,
       (SELECT string_agg(format('%I %s', attname, format_type(atttypid, atttypmod)), ', ' ORDER BY attnum)
        FROM pg_attribute WHERE attrelid = typrelid AND NOT attisdropped))
     WHEN 'd' THEN concat('CREATE DOMAIN ', t.oid::regtype, ' AS ', format_type(typbasetype, typtypmod),
       ' DEFAULT ' || pg_get_expr(typdefaultbin, 0), CASE WHEN typnotnull THEN ' NOT NULL' END) END, 0
   FROM pg_type t LEFT JOIN pg_class c ON c.oid = typrelid WHERE typtype IN ('e', 'd', 'r') OR relkind = 'c'`,
  `SELECT 'pg_proc', oid, CASE prokind WHEN 'a' THEN 'aggregate ' WHEN 'p' THEN 'procedure ' ELSE 'function ' END || oid::regprocedure,
     CASE WHEN prokind <> 'a' THEN regexp_replace(pg_get_functiondef(oid), '^CREATE OR REPLACE', :create) END, 0 FROM pg_proc`,
];

const SEQUENCE_OPTIONS = `format('START %s INCREMENT %s MINVALUE %s MAXVALUE %s %s', seqstart, seqincrement, seqmin, seqmax,
  CASE WHEN seqcycle THEN 'CYCLE' END)`;
const SEQUENCES = `pg_sequence LEFT JOIN pg_depend ON classid = 'pg_class'::regclass AND objid = seqrelid AND refobjsubid > 0 AND deptype IN ('a', 'i')
  LEFT JOIN pg_attribute ON attrelid = refobjid AND attnum = refobjsubid`;

const constraints = (test: string): string =>
  `SELECT 'pg_constraint', oid, format('constraint %I on %s', conname, conrelid::regclass),
     format('ALTER TABLE %s ADD CONSTRAINT %I %s', conrelid::regclass, conname, pg_get_constraintdef(oid)), conrelid
   FROM pg_constraint WHERE conrelid <> 0 AND conparentid = 0 AND ${test}`;

const AFTER_TABLES = [
  `SELECT 'pg_class', c.oid, format('the place of %s under %s', c.oid::regclass, inhparent::regclass), CASE WHEN relispartition
     THEN format('ALTER TABLE %s ATTACH PARTITION %s %s', inhparent::regclass, c.oid::regclass, pg_get_expr(relpartbound, c.oid)) END, c.oid
   FROM pg_inherits JOIN pg_class c ON c.oid = inhrelid WHERE relkind IN ('r', 'p')`,
  `SELECT 'pg_class', seqrelid, 'sequence ' || seqrelid::regclass, CASE WHEN deptype = 'i'
     THEN format('ALTER TABLE %s ALTER %I ADD GENERATED %s AS IDENTITY (SEQUENCE NAME %s %s)', attrelid::regclass, attname,
       CASE attidentity WHEN 'a' THEN 'ALWAYS' ELSE 'BY DEFAULT' END, seqrelid::regclass, ${SEQUENCE_OPTIONS})
     ELSE format('CREATE SEQUENCE %s AS %s %s', seqrelid::regclass, seqtypid::regtype, ${SEQUENCE_OPTIONS}) END,
     CASE WHEN deptype = 'i' THEN attrelid ELSE 0 END FROM ${SEQUENCES}`,
  `SELECT 'pg_class', seqrelid, 'the owner of sequence ' || seqrelid::regclass,
     format('ALTER SEQUENCE %s OWNED BY %s.%I', seqrelid::regclass, attrelid::regclass, attname), attrelid FROM ${SEQUENCES} WHERE deptype = 'a'`,
  `SELECT 'pg_class', adrelid, format('the default of %s.%I', adrelid::regclass, attname),
     format('ALTER TABLE ONLY %s ALTER %I SET DEFAULT %s', adrelid::regclass, attname, pg_get_expr(adbin, adrelid)), adrelid
   FROM pg_attrdef JOIN pg_attribute ON attrelid = adrelid AND attnum = adnum WHERE attgenerated = ''`,
  `SELECT 'pg_constraint', oid, format('constraint %I on %s', conname, contypid::regtype),
     format('ALTER DOMAIN %s ADD CONSTRAINT %I %s', contypid::regtype, conname, pg_get_constraintdef(oid)), 0
   FROM pg_constraint WHERE contypid <> 0 AND contype = 'c'`,
  constraints(`contype IN ('p', 'u', 'c', 'x')`),
  `SELECT 'pg_class', oid, CASE relkind WHEN 'v' THEN 'view ' ELSE 'materialized view ' END || oid::regclass,
     concat('CREATE ', CASE relkind WHEN 'm' THEN 'MATERIALIZED ' END, 'VIEW ', oid::regclass,
       CASE relkind WHEN 'v' THEN ' WITH (' || array_to_string(reloptions, ', ') || ')' END, ' AS ', rtrim(pg_get_viewdef(oid), ';'),
       CASE WHEN NOT relispopulated THEN ' WITH NO DATA' END), 0
   FROM pg_class WHERE relkind IN ('v', 'm')`,
  `SELECT 'pg_class', indexrelid, 'index ' || indexrelid::regclass, pg_get_indexdef(indexrelid), indrelid FROM pg_index
   WHERE indisvalid AND NOT EXISTS (SELECT FROM pg_inherits WHERE inhrelid = indexrelid)
     AND NOT EXISTS (SELECT FROM pg_constraint WHERE conindid = indexrelid AND contype IN ('p', 'u', 'x'))
     AND indrelid IN (SELECT oid FROM pg_class WHERE relkind <> 't')`,
  constraints(`contype = 'f'`),
  `SELECT 'pg_trigger', oid, format('trigger %I on %s', tgname, tgrelid::regclass), pg_get_triggerdef(oid) || CASE WHEN tgenabled = 'O' THEN ''
     ELSE format('; ALTER TABLE %s %s TRIGGER %I', tgrelid::regclass,
       CASE tgenabled WHEN 'D' THEN 'DISABLE' WHEN 'R' THEN 'ENABLE REPLICA' ELSE 'ENABLE ALWAYS' END, tgname) END, tgrelid
   FROM pg_trigger t WHERE NOT tgisinternal AND coalesce(to_jsonb(t) ->> 'tgparentid', '0') = '0'`,
  `SELECT classoid::regclass::text, objoid, format('the comment on %s %s', type, identity),
     format('COMMENT ON %s %s IS %L', CASE WHEN objsubid > 0 THEN 'column' ELSE replace(replace(type, 'table constraint', 'constraint'),
       'composite type', 'type') END, identity, description), CASE classoid WHEN 'pg_class'::regclass THEN objoid ELSE 0 END
   FROM pg_description, pg_identify_object(classoid, objoid, objsubid) WHERE objoid >= 16384 AND type NOT IN ('extension', 'aggregate')`,
  `SELECT 'pg_rewrite', oid, format('rule %I on %s', rulename, ev_class::regclass), NULL, 0 FROM pg_rewrite WHERE rulename <> '_RETURN'`,
  `SELECT 'pg_policy', oid, format('policy %I on %s', polname, polrelid::regclass), NULL, 0 FROM pg_policy`,
  `SELECT 'pg_class', oid, 'foreign table ' || oid::regclass, NULL, 0 FROM pg_class WHERE relkind = 'f'`,
  `SELECT 'pg_operator', oid, 'operator ' || oid::regoperator, NULL, 0 FROM pg_operator`,
  `SELECT 'pg_cast', oid, format('the cast from %s to %s', castsource::regtype, casttarget::regtype), NULL, 0 FROM pg_cast`,
  `SELECT 'pg_event_trigger', oid, format('event trigger %I', evtname), NULL, 0 FROM pg_event_trigger`,
  `SELECT 'pg_largeobject', 16384::oid, count(*) || ' large objects', NULL, 0 FROM pg_largeobject_metadata HAVING count(*) > 0`,
];

/** Lower OIDs are those of PostgreSQL's own objects. */
export const FIRST_USER_OID = 16384;

async function read(source: Client, queries: readonly string[], replace: boolean): Promise<Definition[]> {
  const found: Definition[] = [];
  for (const query of queries) {
    const { rows } = await source.query<Definition>(`
      SELECT catalog || ' ' || oid AS id, what, sql, 'pg_class ' || nullif(owner, 0) AS owner
      FROM (${query.replace(':create', replace ? "'CREATE OR REPLACE'" : "'CREATE'")}) AS found (catalog, oid, what, sql, owner)
      WHERE oid >= ${FIRST_USER_OID} ORDER BY oid`);
    found.push(...rows);
  }
  return found;
}

/** Those that tables may need, and those that are added once the rows are in. */
export async function readDefinitions(
  source: Client,
  replace: boolean,
): Promise<[before: Definition[], after: Definition[]]> {
  return [await read(source, BEFORE_TABLES, replace), await read(source, AFTER_TABLES, replace)];
}
