/** UUIDs, with the functions of the `uuid-ossp` extension. */

import { createHash } from 'node:crypto';
import { RANDOM_UUID_SQL } from '../sql/pinned-calls.js';
import { hostFunction, type Library, scalar } from '../translate/library.js';
import { all } from './shorthand.js';

/** The name spaces of RFC 4122, which differ in one digit. */
const NAMESPACES = { dns: 0, url: 1, oid: 2, x500: 4 };

function namedUuid(version: number, namespace: string, name: string): string {
  const hash = createHash(version === 3 ? 'md5' : 'sha1');
  const bytes = hash.update(namespace.replaceAll('-', ''), 'hex').update(name).digest();
  bytes[6] = (bytes.readUInt8(6) & 0x0f) | (version << 4);
  bytes[8] = (bytes.readUInt8(8) & 0x3f) | 0x80;
  return bytes.toString('hex', 0, 16);
}

/** Tenths of a microsecond from 1582, when the clock of a version 1 UUID starts, to 1970. */
const UUID_EPOCH = 122_192_928_000_000_000n;

/** Its node is random, and marked as no machine's by the multicast bit. */
function timeUuid(random: string): string {
  const time = (BigInt(Date.now()) * 10_000n + UUID_EPOCH).toString(16).padStart(15, '0');
  const rest = Buffer.from(random.slice(19).replace('-', ''), 'hex');
  rest[2] = rest.readUInt8(2) | 1;
  return `${time.slice(7)}${time.slice(3, 7)}1${time.slice(0, 3)}${rest.toString('hex')}`;
}

export const UUIDS: Library = {
  routines: [
    ...all(scalar, { 'gen_random_uuid|uuid_generate_v4() uuid': RANDOM_UUID_SQL }, { recorded: true }),
    ...all(
      scalar,
      { 'uuid_generate_v1|uuid_generate_v1mc() uuid': 'CAST(duckgres_time_uuid(CAST(uuid() AS VARCHAR)) AS UUID)' },
      { volatile: true },
    ),
    scalar('uuid_nil() uuid', `CAST('${'0'.repeat(32)}' AS UUID)`),
    ...Object.entries(NAMESPACES).map(([name, digit]) =>
      scalar(`uuid_ns_${name}() uuid`, `CAST('6ba7b81${digit}-9dad-11d1-80b4-00c04fd430c8' AS UUID)`),
    ),
    ...[3, 5].map((version) =>
      scalar(
        `uuid_generate_v${version}(uuid, text) uuid`,
        `CAST(duckgres_named_uuid(${version}, CAST($1 AS VARCHAR), $2) AS UUID)`,
      ),
    ),
  ],
  hostFunctions: [
    hostFunction({ name: 'duckgres_time_uuid', parameters: ['VARCHAR'], returns: 'VARCHAR' }, (_, random) =>
      timeUuid(random),
    ),
    hostFunction(
      { name: 'duckgres_named_uuid', parameters: ['INTEGER', 'VARCHAR', 'VARCHAR'], returns: 'VARCHAR' },
      (_, version, namespace, name) => namedUuid(version, namespace, name),
    ),
  ],
};
