import { SQL, type Sql } from '../../sql/fragment.js';
import { type Codec, invalidText } from './contract.js';

const MAX_BLOCK = 2 ** 32 - 1;
const MAX_OFFSET = 2 ** 16 - 1;

/** Held with leading zeros, so that the text sorts as the numbers do: clients read a table in ranges of `ctid`. */
const held = (block: number, offset: number): string =>
  `(${String(block).padStart(10, '0')},${String(offset).padStart(5, '0')})`;

/** DuckDB numbers a transaction's new rows from here, which is past the last block. They are shown in the upper half of the blocks. */
const FIRST_NEW_ROW = 36_028_797_018_960_000n;
const HALF = 2n ** 47n;

/** Row ids in this range are hashes, and few enough to stay distinct when they are cut to fit the upper half too. */
export const SHORTENED_IDS = { first: 10n ** 18n, count: 4n * 10n ** 18n };
const UPPER_PLACES = BigInt(MAX_BLOCK) * BigInt(MAX_OFFSET) - HALF;

/** The `ctid` of a row, from its id in its store. */
export function tidSql(rowid: Sql): Sql {
  const isNew = SQL`${rowid} BETWEEN ${FIRST_NEW_ROW} AND ${FIRST_NEW_ROW + HALF}`;
  const { first, count } = SHORTENED_IDS;
  const place = SQL`(CASE WHEN ${isNew} THEN ${rowid} - ${FIRST_NEW_ROW - HALF}
    WHEN ${rowid} BETWEEN ${first} AND ${first + count - 1n} THEN ${HALF} + ${rowid} % ${UPPER_PLACES} ELSE ${rowid} END)`;
  return SQL`printf('(%010d,%05d)', ${place} // ${MAX_OFFSET}, ${place} % ${MAX_OFFSET} + 1)`;
}

function numbersOf(text: string): [block: number, offset: number] {
  const [, block, offset] = /^[^(]*\(\s*(\d+),\s*(\d+)\)/.exec(text) ?? [];
  return [Number(block), Number(offset)];
}

export const TID: Codec = {
  parse(text, type) {
    const [block, offset] = numbersOf(text);
    if (block <= MAX_BLOCK && offset <= MAX_OFFSET) return held(block, offset);
    throw invalidText(type, text);
  },
  print: (value) => `(${numbersOf(String(value))})`,
  receive: (input) => held(input.int32() >>> 0, input.uint16()),
  send(value, out) {
    const [block, offset] = numbersOf(String(value));
    out.int32(block).int16(offset);
  },
};
