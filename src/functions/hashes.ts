/** `hashtext` and its kin. Programs keep their results, as keys of advisory locks and shards, so they are PostgreSQL's to the bit. */

import { SQL, type Sql } from '../sql/fragment.js';
import type { Expr } from '../translate/expr.js';
import { hostFunction, type Library, scalar } from '../translate/library.js';
import { fillTemplate } from '../translate/routines/emit.js';
import { hashOf } from './lookup-hash.js';
import { bytesOf, hashKeyTemplate } from './partition-hash.js';

const NAMES = {
  hashtext: 'text',
  hashname: 'name',
  hashint2: 'int2',
  hashint4: 'int4',
  hashint8: 'int8',
  uuid_hash: 'uuid',
};

const key = (value: Expr): Sql => fillTemplate(hashKeyTemplate(value.type) ?? '', [value]);

export const HASHES: Library = {
  routines: Object.entries(NAMES).flatMap(([name, type]) => [
    scalar(`${name}(${type}) int4`, (_, value) => SQL`duckgres_hash(${key(value)})`),
    scalar(
      `${name}${name.endsWith('_hash') ? '_' : ''}extended(${type}, int8) int8`,
      (_, value, seed) => SQL`duckgres_seeded_hash(${key(value)}, ${seed})`,
    ),
  ]),
  hostFunctions: [
    hostFunction({ name: 'duckgres_hash', parameters: ['VARCHAR'], returns: 'INTEGER' }, (_, text) =>
      Number(BigInt.asIntN(32, hashOf(bytesOf(text)))),
    ),
    hostFunction(
      { name: 'duckgres_seeded_hash', parameters: ['VARCHAR', 'BIGINT'], returns: 'BIGINT' },
      (_, text, seed) => BigInt.asIntN(64, hashOf(bytesOf(text), seed)),
    ),
  ],
};
