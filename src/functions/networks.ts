/** `inet` and `cidr`. */

import { PgError } from '../pg/error.js';
import { orderKey } from '../translate/expressions/comparison.js';
import { aggregate, hostFunction, type Library, operator, scalar } from '../translate/library.js';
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
  requireOneFamily(a, b);
  const difference = numberOf(a) - numberOf(b);
  if (BigInt.asIntN(64, difference) === difference) return difference;
  throw new PgError('numeric_value_out_of_range', 'result is out of range');
}

function requireOneFamily(a: Network, b: Network): void {
  if (a.bytes.length !== b.bytes.length)
    throw new PgError('invalid_parameter_value', 'cannot combine inet values of different sizes');
}

function bitwise(combine: (a: number, b: number) => number): (a: Network, other: string) => string {
  return (a, other) => {
    const b = read(other);
    requireOneFamily(a, b);
    return networkText({
      bytes: Buffer.from(a.bytes.map((byte, at) => combine(byte, b.bytes[at] ?? 0))),
      bits: Math.max(a.bits, b.bits),
    });
  };
}

/** The smallest network that holds both. */
function merged(a: Network, b: Network): string {
  requireOneFamily(a, b);
  let bits = Math.min(a.bits, b.bits);
  while (!shareNetwork({ ...a, bits }, b)) bits--;
  return networkText({ bytes: masked({ ...a, bits }), bits });
}

/** Without the octets or groups that the mask does not reach. */
function abbreviated({ bytes, bits }: Network): string {
  if (bytes.length === 4) return `${bytes.subarray(0, Math.max(1, Math.ceil(bits / 8))).join('.')}/${bits}`;
  if (bits === 0) return '::/0';
  const groups = Array.from({ length: Math.max(2, Math.ceil(bits / 16)) }, (_, at) =>
    bytes.readUInt16BE(2 * at).toString(16),
  );
  if (groups.length === 8) return `${addressText(bytes)}/${bits}`;
  const text = `:${groups.join(':')}:`;
  const zeros = (text.match(/(?::0)+(?=:)/g) ?? []).reduce((a, b) => (b.length > a.length ? b : a), '');
  return `${(zeros ? text.replace(`${zeros}:`, '::') : text).replace(/^:(?!:)|(?<!:):$/g, '')}/${bits}`;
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
  and: bitwise((a, b) => a & b),
  or: bitwise((a, b) => a | b),
  not: (network) => networkText({ ...network, bytes: masked(network, (byte) => ~byte) }),
  merge: (network, other) => merged(network, read(other)),
  abbreviate: abbreviated,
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
      '&(inet, inet) inet': call('and', 'VARCHAR', '$1', '$2'),
      '|(inet, inet) inet': call('or', 'VARCHAR', '$1', '$2'),
      '~(inet) inet': call('not'),
      '+(int8, inet) inet': call('plus', 'VARCHAR', '$2', '$1'),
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
      'inet_merge(inet, inet) cidr': call('merge', 'VARCHAR', '$1', '$2'),
      'abbrev(inet) text': '$1',
      'abbrev(cidr) text': call('abbreviate'),
    }),
    ...['min', 'max'].map((name) =>
      aggregate(`${name}(cidr) inet`, (context, value) => context.aggregate(`arg_${name}`, value, orderKey(value))),
    ),
  ],
  casts: [
    {
      from: 'inet',
      to: 'text',
      emit: `CASE WHEN contains($1, '/') THEN $1 WHEN contains($1, ':') THEN $1 || '/128' ELSE $1 || '/32' END`,
    },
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
