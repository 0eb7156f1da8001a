// Records the facts of PostgreSQL 15's catalog that src/catalog serves: names, types and OIDs.
import fs from 'node:fs';
import { startPostgres } from '../test/support/postgres.mjs';

const QUERIES = {
  // A column is its name and type, with "!" where it is never null.
  relations: `
    SELECT c.oid, nspname, relname, relkind, string_agg(attname || ' ' || coalesce(base.typname, t.typname) || CASE WHEN attnotnull THEN '!' ELSE '' END, ',' ORDER BY attnum)
    FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace JOIN pg_attribute ON attrelid = c.oid AND attnum > 0
    JOIN pg_type t ON t.oid = atttypid LEFT JOIN pg_type base ON base.oid = t.typbasetype
    WHERE nspname IN ('pg_catalog', 'information_schema') AND relkind IN ('r', 'v') AND relname !~ '^_' GROUP BY 1, 2, 3, 4 ORDER BY 1`,
  types: `
    SELECT oid, typname, typlen, typbyval, typtype, typcategory, typispreferred, typdelim, typelem, typarray, typalign, typstorage, typcollation,
      typinput::oid, typoutput::oid, typreceive::oid, typsend::oid, typmodin::oid, typmodout::oid, typsubscript::oid, format_type(oid, NULL)
    FROM pg_type t WHERE typnamespace = 11 AND typrelid = 0 AND NOT EXISTS (SELECT FROM pg_type e WHERE e.oid = t.typelem AND e.typrelid <> 0) ORDER BY 1`,
  handlers: `
    SELECT oid, proname, prorettype, proargtypes FROM pg_proc WHERE proname ~ '^enum_(in|out|recv|send)$'
      OR oid IN (SELECT unnest(ARRAY[typinput, typoutput, typreceive, typsend, typmodin, typmodout, typsubscript]) FROM pg_type) ORDER BY 1`,
  opclasses: 'SELECT oid, opcname, opcfamily, opcintype, opcmethod, opcdefault FROM pg_opclass ORDER BY 1',
  zones: "SELECT name FROM pg_timezone_names WHERE name !~ '^(posix|localtime)' ORDER BY 1",
  ranges: 'SELECT rngtypid, rngsubtype, rngmultitypid FROM pg_range ORDER BY 1',
  keywords: 'SELECT word, catcode, barelabel FROM pg_get_keywords() ORDER BY 1',
};

const postgres = await startPostgres();
try {
  for (const [name, query] of Object.entries(QUERIES)) {
    const { stdout, stderr } = await postgres.psql(['-A', '-t', '-F', '\t', '-c', query]);
    if (stderr) throw new Error(stderr);
    fs.writeFileSync(new URL(`../src/catalog/facts/${name}.tsv`, import.meta.url), stdout);
  }
} finally {
  await postgres.stop();
}
