/** The `pgcrypto` extension's password hashes, HMACs and random bytes. */

import { createHmac, getHashes, randomBytes } from 'node:crypto';
import { encodeBase64, hashSync } from 'bcryptjs';
import { PgError, unsupported } from '../pg/error.js';
import { hostFunction, type Library, scalar } from '../translate/library.js';
import { all } from './shorthand.js';

const COSTS = { least: 4, usual: 6, most: 31 };
/** A hash cannot be cancelled, and holds up the user's other sessions. Each step doubles its time. */
const MAX_COMPUTED_COST = 14;
const SALT_BYTES = 16;
const MAX_RANDOM_BYTES = 1024;
const WEAK_METHODS = ['des', 'xdes', 'md5'];

const invalid = (message: string): PgError => new PgError('invalid_parameter_value', message);
const weakMethod = (): PgError => unsupported('a password hash other than Blowfish', "Use gen_salt('bf').");

function newSalt(method: string, wanted: number): string {
  if (WEAK_METHODS.includes(method)) throw weakMethod();
  if (method !== 'bf') throw invalid('gen_salt: Unknown salt algorithm');
  const cost = wanted || COSTS.usual;
  if (cost < COSTS.least || cost > COSTS.most) throw invalid('gen_salt: Incorrect number of rounds');
  return `$2a$${String(cost).padStart(2, '0')}$${encodeBase64(randomBytes(SALT_BYTES), SALT_BYTES)}`;
}

function crypt(password: string, salt: string): string {
  if (!salt.startsWith('$2a$')) throw weakMethod();
  const cost = Number(/^\$2a\$(\d\d)\$[./A-Za-z0-9]{22}/.exec(salt)?.[1]);
  if (!(cost >= COSTS.least && cost <= COSTS.most)) throw invalid('invalid salt');
  if (cost > MAX_COMPUTED_COST)
    throw new PgError('program_limit_exceeded', `crypt takes a cost of at most ${MAX_COMPUTED_COST}`);
  return hashSync(password, salt);
}

const volatile = true;

export const CRYPTO: Library = {
  routines: [
    ...all(scalar, {
      'crypt(text, text) text': 'duckgres_crypt($*)',
      'hmac(bytea, bytea, text) bytea': 'duckgres_hmac($*)',
      'hmac(text, text, text) bytea': 'duckgres_hmac(encode($1), encode($2), $3)',
    }),
    ...all(
      scalar,
      {
        'gen_salt(text, int4 = 0) text': 'duckgres_gen_salt($*)',
        'gen_random_bytes(int4) bytea': 'duckgres_random_bytes($1)',
      },
      { volatile },
    ),
  ],
  hostFunctions: [
    hostFunction(
      { name: 'duckgres_crypt', parameters: ['VARCHAR', 'VARCHAR'], returns: 'VARCHAR' },
      (_, password, salt) => crypt(password, salt),
    ),
    hostFunction(
      { name: 'duckgres_gen_salt', parameters: ['VARCHAR', 'INTEGER'], returns: 'VARCHAR', volatile },
      (_, method, cost) => newSalt(method.toLowerCase(), cost),
    ),
    hostFunction(
      { name: 'duckgres_hmac', parameters: ['BLOB', 'BLOB', 'VARCHAR'], returns: 'BLOB' },
      (_, bytes, key, name) => {
        if (!getHashes().includes(name.toLowerCase())) throw invalid(`Cannot use "${name}": No such hash algorithm`);
        return createHmac(name, key).update(bytes).digest();
      },
    ),
    hostFunction({ name: 'duckgres_random_bytes', parameters: ['INTEGER'], returns: 'BLOB', volatile }, (_, count) => {
      if (count < 1 || count > MAX_RANDOM_BYTES)
        throw new PgError('external_routine_invocation_exception', 'Length not in range');
      return randomBytes(count);
    }),
  ],
};
