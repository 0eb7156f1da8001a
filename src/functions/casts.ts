/** The casts for which DuckDB's own gives another value, or lets one through that does not fit. */

import { inputText } from '../translate/coercion/text-io.js';
import { Expr } from '../translate/expr.js';
import type { Cast, Library } from '../translate/library.js';
import { fillTemplate } from '../translate/routines/emit.js';
import { T } from '../types/builtin.js';
import { asText, fail } from './shorthand.js';

type TypeName = keyof typeof T;

/** The result is then fitted to the modifier of the type that was asked for. */
function cast(from: TypeName, to: TypeName, template: string): Cast {
  return {
    from,
    to,
    emit: (call, value) => call.cast(new Expr(fillTemplate(template, [value]), T[to]), call.returns),
  };
}

/** The sign fills the bits that the integer lacks. */
function toBits(from: TypeName): Cast {
  return {
    from,
    to: 'bit',
    emit({ returns }, value) {
      const length = Math.max(1, returns.typmod);
      const bits = 'CAST(CAST(CAST($1 AS BIGINT) AS BIT) AS VARCHAR)';
      const extended = length > 64 ? `lpad(${bits}, ${length}, CASE WHEN $1 < 0 THEN '1' ELSE '0' END)` : bits;
      return fillTemplate(`CAST(right(${extended}, ${length}) AS BIT)`, [value]);
    },
  };
}

const FLOATS = ['float4', 'float8'] as const;

/** Both give NULL for infinity, which has no time of day. */
const FINITE_READING = 'make_timestamp(epoch_us($1))';
const FINITE_INSTANT = 'make_timestamptz(epoch_us($1))';

export const CASTS: Library = {
  casts: [
    // DuckDB tests the range before it rounds, so 32767.5 would wrap round.
    ...FLOATS.map((float) => cast(float, 'int2', 'CAST(CAST($1 AS BIGINT) AS SMALLINT)')),
    ...FLOATS.map((float) => cast(float, 'int4', 'CAST(CAST($1 AS BIGINT) AS INTEGER)')),
    cast(
      'float8',
      'float4',
      `CASE WHEN $1 <> 0 AND CAST($1 AS FLOAT) = 0
        THEN ${fail('numeric_value_out_of_range', 'value out of range: underflow')} ELSE CAST($1 AS FLOAT) END`,
    ),
    cast('int4', 'oid', 'CAST(CAST($1 AS BIGINT) & 4294967295 AS UINTEGER)'),
    cast('oid', 'int4', 'CAST(xor(CAST($1 AS BIGINT), 2147483648) - 2147483648 AS INTEGER)'),
    toBits('int4'),
    toBits('int8'),
    // A "char" beyond ASCII is held in octal, as `\377`.
    { from: 'text', to: 'char', emit: (_, text) => inputText(asText(text), T.char) },
    cast(
      'char',
      'int4',
      'CASE WHEN length($1) = 4 THEN ascii($1[2]) % 8 * 64 + ascii($1[3]) % 8 * 8 + ascii($1[4]) % 8 - 256 ELSE ascii($1) END',
    ),
    cast(
      'int4',
      'char',
      String.raw`CASE WHEN $1 NOT BETWEEN -128 AND 127 THEN ${fail('numeric_value_out_of_range', '"char" out of range')}
        WHEN $1 < 0 THEN printf('\%o', $1 + 256) WHEN $1 = 0 THEN '' ELSE chr($1) END`,
    ),
    cast('timestamp', 'time', `CAST(${FINITE_READING} AS TIME)`),
    cast('timestamptz', 'time', `CAST(CAST(${FINITE_INSTANT} AS TIMESTAMP) AS TIME)`),
    cast('timestamptz', 'timetz', `CAST(${FINITE_INSTANT} AS TIMETZ)`),
    cast('time', 'interval', 'to_microseconds(epoch_us($1))'),
    cast('interval', 'time', "(TIME '00:00' + $1)"),
  ],
};
