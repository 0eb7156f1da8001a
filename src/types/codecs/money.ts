import { PgError } from '../../pg/error.js';
import { decimalText, parseDecimal, rescale } from '../decimal.js';
import type { Value } from '../sql-type.js';
import { type Codec, invalidText, sendInt64 } from './contract.js';

/** An amount as the C locale writes it. A minus or a parenthesis makes it negative. */
const AMOUNT = /^\s*(?:\$\s*)?(?:([-(+])\s*)?(?:\$\s*)?([\d,]*)(?:\.([\d,]*))?([\s)$+-]*)$/;

const held = (cents: bigint): string => decimalText({ unscaled: cents, scale: 2 });
const centsOf = (value: Value): bigint =>
  rescale(parseDecimal(String(value)) ?? { unscaled: 0n, scale: 0 }, 2).unscaled;

export const MONEY: Codec = {
  parse(text, type) {
    const match = AMOUNT.exec(text);
    if (!match) throw invalidText(type, text);
    const [, sign = '', whole = '', fraction = '', tail = ''] = match;
    const size = centsOf(`0${whole}.${fraction.replaceAll(',', '').slice(0, 3)}`.replaceAll(',', ''));
    const cents = /[-(]/.test(sign + tail) ? -size : size;
    if (BigInt.asIntN(64, cents) === cents) return held(cents);
    throw new PgError('numeric_value_out_of_range', `value "${text}" is out of range for type money`);
  },
  print(value) {
    const cents = centsOf(value);
    return `${cents < 0n ? '-' : ''}$${held(cents < 0n ? -cents : cents).replace(/\B(?=(\d{3})+\.)/g, ',')}`;
  },
  receive: (input) => held(input.int64()),
  send: (value, out) => sendInt64(out, centsOf(value)),
};
