/** Dates and timestamps in ISO 8601, which JSON holds whatever DateStyle says. */

import { SQL, type Sql } from '../../sql/fragment.js';
import { utcText, zonedText } from '../../translate/coercion/text-io.js';
import { evaluatedOnce } from '../../translate/evaluate-once.js';
import type { Expr } from '../../translate/expr.js';
import { type Call, hostFunction } from '../../translate/library.js';
import { builtinWithOid, T } from '../../types/builtin.js';
import { formatText } from '../../types/codec.js';

const withT = (moment: Expr | Sql): Sql => SQL`replace(CAST(${moment} AS VARCHAR), ' ', 'T')`;

/** An offset always has its minutes. */
function instantText(instant: Expr): Sql {
  const quick = SQL`CASE WHEN NOT isfinite(${instant}) THEN CAST(${instant} AS VARCHAR)
    WHEN duckgres_prints_plainly(${T.timestamptz.oid}) THEN ${withT(utcText(instant))} || ':00'
    WHEN duckgres_shares_zone() THEN regexp_replace(${withT(zonedText(instant))}, '([+-]\\d\\d)$', '\\1:00') END`;
  return SQL`coalesce(${quick}, duckgres_iso_moment(${T.timestamptz.oid}, CAST(timezone('UTC', ${instant}) AS VARCHAR)))`;
}

export function isoText(call: Call, moment: Expr): Sql {
  const { oid } = moment.type;
  if (oid === T.timestamptz.oid) return evaluatedOnce(moment, instantText);
  if (oid !== T.date.oid && oid !== T.timestamp.oid) return call.text(moment);
  return evaluatedOnce(
    moment,
    (of) => SQL`CASE WHEN ${of} < DATE '0001-01-01' THEN duckgres_iso_moment(${oid}, CAST(${of} AS VARCHAR))
      ELSE ${withT(of)} END`,
  );
}

export const ISO_MOMENT = hostFunction(
  { name: 'duckgres_iso_moment', parameters: ['INTEGER', 'VARCHAR'], returns: 'VARCHAR' },
  ({ format }, oid, stored) =>
    formatText(builtinWithOid(oid) ?? T.timestamp, stored, { ...format, dateStyle: 'ISO' })
      .replace(/ (?=\d)/, 'T')
      .replace(/(T[\d:.]+[+-]\d\d)(?= |$)/, '$1:00'),
);
