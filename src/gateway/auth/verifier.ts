import { createHash, createHmac, pbkdf2, randomBytes, timingSafeEqual } from 'node:crypto';
import { promisify } from 'node:util';
import saslprep from '@mongodb-js/saslprep';

const ITERATIONS = 4096;
/** The gateway does this work itself for a password sent in the clear. */
const MAX_ITERATIONS = 1_000_000;
const STORED = /^SCRAM-SHA-256\$(\d+):([\w+/=]+)\$([\w+/=]+):([\w+/=]+)$/;

/** Makes a name's salt the same at each attempt, whether or not such a user exists. */
const SALT_KEY = randomBytes(32);

export interface Verifier {
  readonly iterations: number;
  readonly salt: Buffer;
  readonly storedKey: Buffer;
  readonly serverKey: Buffer;
}

export const hmac = (key: Buffer, text: string): Buffer => createHmac('sha256', key).update(text).digest();
export const sha256 = (data: Uint8Array | string): Buffer => createHash('sha256').update(data).digest();

export function sameSecret(a: Uint8Array | string, b: Uint8Array | string): boolean {
  return timingSafeEqual(sha256(a), sha256(b));
}

export function storedVerifier(password: string): Verifier | undefined {
  const [, iterations, ...parts] = STORED.exec(password) ?? [];
  const [salt, storedKey, serverKey] = parts.map((part) => Buffer.from(part, 'base64'));
  return salt && storedKey && serverKey && { iterations: Number(iterations), salt, storedKey, serverKey };
}

/** As in PostgreSQL, a password that SASLprep refuses is used as it is. */
function prepared(password: string): string {
  try {
    return saslprep(password);
  } catch {
    return password;
  }
}

export async function derive(
  password: string,
  { salt, iterations }: Pick<Verifier, 'salt' | 'iterations'>,
): Promise<Verifier> {
  const salted = await promisify(pbkdf2)(prepared(password), salt, iterations, 32, 'sha256');
  return { iterations, salt, storedKey: sha256(hmac(salted, 'Client Key')), serverKey: hmac(salted, 'Server Key') };
}

/** For a user who does not exist: no password matches it. */
export function decoyVerifier(user: string): Verifier {
  return {
    iterations: ITERATIONS,
    salt: hmac(SALT_KEY, user).subarray(0, 16),
    storedKey: randomBytes(32),
    serverKey: randomBytes(32),
  };
}

export async function verifierOf(user: string, password: string): Promise<Verifier> {
  return storedVerifier(password) ?? derive(password, decoyVerifier(user));
}

/** What is stored for a password that SQL gave, which may be a verifier already. */
export async function verifierText(password: string): Promise<string> {
  const given = storedVerifier(password);
  if (given && (given.iterations < 1 || given.iterations > MAX_ITERATIONS))
    throw new Error(`a verifier must have 1 to ${MAX_ITERATIONS} iterations`);
  const { iterations, salt, storedKey, serverKey } =
    given ?? (await derive(password, { salt: randomBytes(16), iterations: ITERATIONS }));
  return `SCRAM-SHA-256$${iterations}:${salt.toString('base64')}$${storedKey.toString('base64')}:${serverKey.toString('base64')}`;
}
