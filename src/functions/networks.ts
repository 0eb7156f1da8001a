/** `inet` and `cidr`. */

import { PgError } from '../pg/error.js';
import { hostFunction, type Library, operator, scalar } from '../translate/library.js';
import { T } from '../types/builtin.js';
import { readNetwork } from '../types/codecs/inet.js';
import { addressText, masked, type Network, networkText } from '../types/network.js';
import { all } from './shorthand.js';

const read = (text: string): Network => readNetwork(text, T.inet);

const numberOf = ({ bytes }: Network): bigint => BigInt(`0x${bytes.toString('hex')}`);

function shareNetwork(a: Network, b: Network): boolean {
  const bits = Math.min(a.bits, b.bits);
  return masked({ ...a, bits }).equals(masked({ ...b, bits }));
}

function isWithin(network: Network, other: Network, leastExtraBits: number): boolean {
  return network.bits >= other.bits + leastExtraBits && shareNetwork(network, other);
}

function moved(network: Network, distance: string): string {
  const digits = (numberOf(network) + BigInt(distance)).toString(16).padStart(2 * network.bytes.length, '0');
  if (digits.includes('-') || digits.length > 2 * network.bytes.length)
    throw new PgError('numeric_value_out_of_range', 'result is out of range');
  return networkText({ ...network, bytes: Buffer.from(digits, 'hex') });
}

function withMask({ bytes }: Network, length: string): string {
  const bits = length === '-1' ? 8 * bytes.length : Number(length);
  if (bits < 0 || bits > 8 * bytes.length) throw new PgError('invalid_parameter_value', `invalid mask length: ${bits}`);
  return networkText({ bytes, bits });
}

function distance(a: Network, b: Network): bigint {
  if (a.bytes.length === b.bytes.length) return numberOf(a) - numberOf(b);
  throw new PgError('invalid_parameter_value', 'cannot subtract inet values of different sizes');
}

const OPERATIONS: Readonly<Record<string, (network: Network, other: string) => string | number | bigint | boolean>> = {
  text: ({ bytes, bits }) => `${addressText(bytes)}/${bits}`,
  host: ({ bytes }) => addressText(bytes),
  family: ({ bytes }) => (bytes.length === 4 ? 4 : 6),
  masklen: ({ bits }) => bits,
  network: (network) => networkText({ ...network, bytes: masked(network) }),
  broadcast: (network) => networkText({ ...network, bytes: masked(network, (byte, mask) => byte | ~mask) }),
  netmask: (network) => addressText(masked(network, (_, mask) => mask)),
  hostmask: (network) => addressText(masked(network, (_, mask) => ~mask)),
  set_masklen: withMask,
  plus: moved,
  minus: (network, other) => distance(network, read(other)),
  overlaps: (network, other) => shareNetwork(network, read(other)),
  within: (network, other) => isWithin(network, read(other), 1),
  within_or_equal: (network, other) => isWithin(network, read(other), 0),
};

/** By family, then by the bits of the network, of which fewer come first, and then by the whole address. */
function sortKey(network: Network): Buffer {
  const { bytes, bits } = network;
  const prefix = numberOf(network)
    .toString(2)
    .padStart(8 * bytes.length, '0')
    .slice(0, bits);
  return Buffer.concat([Buffer.of(bytes.length), Buffer.from(`${prefix}\0`), bytes]);
}

const call = (name: string, result = 'VARCHAR', first = '$1', second = "''"): string =>
  `CAST(duckgres_inet('${name}', ${first}, CAST(${second} AS VARCHAR)) AS ${result})`;

export const NETWORKS: Library = {
  routines: [
    ...all(operator, {
      '<<(inet, inet) bool': call('within', 'BOOLEAN', '$1', '$2'),
      '<<=(inet, inet) bool': call('within_or_equal', 'BOOLEAN', '$1', '$2'),
      '>>(inet, inet) bool': call('within', 'BOOLEAN', '$2', '$1'),
      '>>=(inet, inet) bool': call('within_or_equal', 'BOOLEAN', '$2', '$1'),
      '&&(inet, inet) bool': call('overlaps', 'BOOLEAN', '$1', '$2'),
      '+(inet, int8) inet': call('plus', 'VARCHAR', '$1', '$2'),
      '-(inet, int8) inet': call('plus', 'VARCHAR', '$1', '-$2'),
      '-(inet, inet) int8': call('minus', 'BIGINT', '$1', '$2'),
    }),
    ...all(scalar, {
      'host(inet) text': call('host'),
      'family(inet) int4': call('family', 'INTEGER'),
      'masklen(inet) int4': call('masklen', 'INTEGER'),
      'network(inet) cidr': call('network'),
      'broadcast(inet) inet': call('broadcast'),
      'netmask(inet) inet': call('netmask'),
      'hostmask(inet) inet': call('hostmask'),
      'set_masklen(inet, int4) inet': call('set_masklen', 'VARCHAR', '$1', '$2'),
      'set_masklen(cidr, int4) cidr': call('network', 'VARCHAR', call('set_masklen', 'VARCHAR', '$1', '$2')),
      'inet_same_family(inet, inet) bool': "(contains($1, ':') = contains($2, ':'))",
    }),
  ],
  casts: [
    { from: 'inet', to: 'text', emit: call('text') },
    { from: 'inet', to: 'cidr', emit: call('network') },
  ],
  hostFunctions: [
    hostFunction(
      { name: 'duckgres_inet', parameters: ['VARCHAR', 'VARCHAR', 'VARCHAR'], returns: 'VARCHAR' },
      (_, name, text, other) => OPERATIONS[name]?.(read(text), other).toString() ?? null,
    ),
    hostFunction({ name: 'duckgres_inet_key', parameters: ['VARCHAR'], returns: 'BLOB' }, (_, text) =>
      sortKey(read(text)),
    ),
  ],
};
