/** The catalog's functions that need no look-up. */

import { all } from '../../functions/shorthand.js';
import { quoteText } from '../../pg/quote.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { isUnknown } from '../../translate/coercion/casts.js';
import { constant, Expr } from '../../translate/expr.js';
import { type Emit, type Routine, scalar, setReturning } from '../../translate/library.js';
import { fillTemplate } from '../../translate/routines/emit.js';
import { T } from '../../types/builtin.js';
import { memberType } from '../../types/literal.js';
import { recordOf } from '../../types/storage.js';
import { declaredOid } from '../../types/user-types.js';
import { keywords } from '../facts.js';

const SIZE_UNITS = ['kB', 'MB', 'GB', 'TB', 'PB'];

/** A size moves to the next unit at 10,240 of its own. */
function prettySize(): string {
  const inUnits = SIZE_UNITS.map((unit, index) => {
    const rounded = `CAST(round($1 / ${1024 ** (index + 1)}) AS HUGEINT)`;
    return `WHEN ${index === SIZE_UNITS.length - 1 ? 'true' : `abs(${rounded}) < 10240`} THEN ${rounded} || ' ${unit}'`;
  });
  return `CASE WHEN abs($1) < 10240 THEN $1 || ' bytes' ${inUnits.join(' ')} END`;
}

const OWNER_RIGHTS: Readonly<Record<string, string>> = {
  r: 'arwdDxt',
  s: 'rwU',
  n: 'UC',
  d: 'CTc',
  f: 'X',
  T: 'U',
  l: 'U',
  t: 'C',
};
const PUBLIC_RIGHTS: Readonly<Record<string, string>> = { d: 'Tc', f: 'X', T: 'U', l: 'U' };

const defaultAcl: Emit = (call, kind, owner) => {
  const role = call.invoke('pg_get_userbyid', owner);
  const cases = Object.entries(OWNER_RIGHTS).map(
    ([code, rights]) =>
      `WHEN '${code}' THEN [${code in PUBLIC_RIGHTS ? `'=${PUBLIC_RIGHTS[code]}/' || $2, ` : ''}$2 || '=${rights}/' || $2]`,
  );
  return SQL`list_transform([${role}], lambda owner: ${fillTemplate(`CASE $1 ${cases.join(' ')} ELSE [] END`, [kind, new Expr(SQL`owner`, T.name)])})[1]`;
};

const RIGHT_NAMES = {
  a: 'INSERT',
  r: 'SELECT',
  w: 'UPDATE',
  d: 'DELETE',
  D: 'TRUNCATE',
  x: 'REFERENCES',
  t: 'TRIGGER',
  X: 'EXECUTE',
  U: 'USAGE',
  C: 'CREATE',
  T: 'TEMPORARY',
  c: 'CONNECT',
};

/** An item reads `grantee=rights/grantor`, with no grantee for everyone. */
const explodedAcl: Emit = (_, acl) => {
  const role = (pattern: string): string =>
    `CAST(duckgres_lookup('duckgres_acl_role(text)', [regexp_extract(item, '${pattern}', 1)]) AS UINTEGER)`;
  const names = Object.entries(RIGHT_NAMES).map(([letter, name]) => `WHEN '${letter}' THEN '${name}'`);
  const row = `{grantor: ${role('/(.*)')}, grantee: ${role('(.*)=')}, privilege_type: CASE letter[1] ${names.join(' ')} END, is_grantable: len(letter) > 1}`;
  return SQL`flatten(list_transform(${acl}, lambda item:
    list_transform(regexp_extract_all(regexp_extract(item, '=(.*)/', 1), '\\w\\*?'), lambda letter: ${row})))`;
};

const KEYWORD_KINDS: Readonly<Record<string, string>> = {
  U: 'unreserved',
  C: 'unreserved (cannot be function or type name)',
  T: 'reserved (can be function or type name)',
  R: 'reserved',
};

function keywordList(): Sql {
  const rows = keywords().map(
    ({ word, category, isBareLabel }) =>
      `{word: ${quoteText(word)}, catcode: '${category}', barelabel: ${isBareLabel},
        catdesc: '${KEYWORD_KINDS[category]}', baredesc: '${isBareLabel ? 'can be bare label' : 'requires AS'}'}`,
  );
  return SQL`[${rows.join(', ')}]`;
}

/** A field of a row of `pg_attribute`, or for a domain that of its row of `pg_type`. */
const unlessDomain =
  (own: string, ofDomain: string): Emit =>
  (call, column, type) =>
    SQL`CASE WHEN ${call.field(type, 'typtype')} = 'd' THEN ${call.field(type, ofDomain)} ELSE ${call.field(column, own)} END`;

const NOTHING = 'CAST(NULL AS VARCHAR)';

export const EXPRESSIONS: readonly Routine[] = [
  ...all(scalar, {
    'pg_typeof(any) regtype': (_, { type }) => constant(T.regtype, isUnknown(type) ? T.unknown.oid : declaredOid(type)),
    'format_type(oid, int4) text': (call, oid, typmod) =>
      call.invoke('duckgres_format_type', oid, new Expr(SQL`coalesce(${typmod}, -2)`, T.int4)),
    'pg_size_pretty(int8) text': prettySize(),
    'pg_size_pretty(numeric) text': prettySize(),
    'acldefault(char, oid) _aclitem': defaultAcl,
    'pg_is_in_recovery() bool': 'false',
    'pg_is_other_temp_schema(oid) bool': 'false',
    'pg_relation_is_publishable(regclass) bool': 'false',
    'row_security_active(regclass) bool': 'false',
    'pg_tablespace_location(oid) text': "''",
    // There are no objects of these kinds, and PostgreSQL gives NULL for one that it does not find.
    'pg_get_partition_constraintdef|pg_get_statisticsobjdef|pg_get_statisticsobjdef_columns|pg_get_function_sqlbody(oid) text':
      NOTHING,
    '_pg_truetypid(record, record) oid': unlessDomain('atttypid', 'typbasetype'),
    '_pg_truetypmod(record, record) int4': unlessDomain('atttypmod', 'typtypmod'),
  }),
  ...all(setReturning, {
    'pg_get_keywords() (word text, catcode char, barelabel bool, catdesc text, baredesc text)': keywordList,
    'aclexplode(_aclitem) (grantor oid, grantee oid, privilege_type text, is_grantable bool)': explodedAcl,
    'pg_options_to_table(_text) (option_name text, option_value text)':
      "list_transform($1, lambda option: {option_name: split_part(option, '=', 1), option_value: regexp_extract(option, '=(.*)', 1)})",
    '_pg_expandarray(anyarray) (x int4, n int4)'(_, array) {
      const member = memberType(array.type);
      const sql = SQL`list_transform(${array}, lambda item, place: {x: item, n: CAST(place AS INTEGER)})`;
      return new Expr(
        sql,
        recordOf([
          { name: 'x', type: member },
          { name: 'n', type: T.int4 },
        ]),
      );
    },
  }),
  setReturning(
    'pg_partition_ancestors(regclass) regclass',
    (call, table) => call.invoke('duckgres_partition_ancestors', table).sql,
    { column: 'relid' },
  ),
];
