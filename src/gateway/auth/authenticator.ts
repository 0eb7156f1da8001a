import { createHash, randomBytes } from 'node:crypto';
import type { Socket } from 'node:net';
import { PgError } from '../../pg/error.js';
import { ConnectionClosed, readBytes } from '../../wire/read-bytes.js';
import { type AuthenticationStep, authenticationMessage, readSaslInitialResponse } from '../../wire/startup.js';
import type { Identity } from '../certificate.js';
import { readSized } from '../handshake.js';
import type { Account, AuthMethod } from '../options.js';
import { mechanismsFor, startScram } from './scram.js';
import { decoyVerifier, derive, sameSecret, storedVerifier, type Verifier, verifierOf } from './verifier.js';

/** The client does not know of its success until it is sent the messages in `accepted`. */
export interface Success {
  readonly account: Account;
  readonly accepted: Buffer;
}

/** Gives the account of a role that SQL made. */
export type FindRole = (name: string) => Promise<Account | undefined>;

const md5 = (...parts: (string | Buffer)[]): string =>
  parts.reduce((hash, part) => hash.update(part), createHash('md5')).digest('hex');

async function ask(socket: Socket, step: AuthenticationStep, data?: string | Buffer): Promise<Buffer> {
  socket.write(authenticationMessage(step, data));
  const kind = (await readBytes(socket, 1)).toString('latin1');
  if (kind === 'X') throw new ConnectionClosed('the client gave up');
  if (kind !== 'p')
    throw new PgError('protocol_violation', `expected password response, got message type ${kind.charCodeAt(0)}`);
  return readSized(socket, 'password packet');
}

/** Checks passwords. A user who does not exist goes through the same steps as one with a wrong password. */
export class Authenticator {
  readonly #method: AuthMethod;
  readonly #verifiers: ReadonlyMap<string, Promise<Verifier>>;
  readonly #findRole: FindRole;
  readonly accounts: ReadonlyMap<string, Account>;

  constructor(method: AuthMethod, accounts: ReadonlyMap<string, Account>, findRole: FindRole) {
    this.#findRole = findRole;
    this.#method = method;
    this.accounts = accounts;
    this.#verifiers = new Map([...accounts].map(([name, { password }]) => [name, verifierOf(name, password)]));
  }

  async authenticate(
    socket: Socket,
    user: string,
    tls: Pick<Identity, 'channelBinding'> | undefined,
  ): Promise<Success | undefined> {
    const account = this.accounts.get(user) ?? (await this.#findRole(user));
    const verifier =
      (await this.#verifiers.get(user)) ?? storedVerifier(account?.password ?? '') ?? decoyVerifier(user);
    const ok = authenticationMessage('ok');
    // Without TLS a password in the clear could be read, so SCRAM takes its place.
    if (this.#method === 'password' && tls) {
      const given = await derive((await ask(socket, 'cleartext')).subarray(0, -1).toString(), verifier);
      return sameSecret(given.storedKey, verifier.storedKey) && account ? { account, accepted: ok } : undefined;
    }
    // A stored verifier cannot check an MD5 answer, so its user gets SCRAM, as in PostgreSQL.
    if (this.#method === 'md5' && !storedVerifier(account?.password ?? '')) {
      const salt = randomBytes(4);
      const expected = `md5${md5(md5(account?.password ?? '', user), salt)}\0`;
      return sameSecret(await ask(socket, 'md5', salt), expected) && account ? { account, accepted: ok } : undefined;
    }
    const channelBinding = tls?.channelBinding;
    const { mechanism, message } = readSaslInitialResponse(
      await ask(socket, 'sasl', `${mechanismsFor(channelBinding).join('\0')}\0\0`),
    );
    const exchange = startScram(mechanism, message, verifier, channelBinding);
    const serverFinal = exchange.finish((await ask(socket, 'saslContinue', exchange.serverFirst)).toString());
    return serverFinal && account
      ? { account, accepted: Buffer.concat([authenticationMessage('saslFinal', serverFinal), ok]) }
      : undefined;
  }
}
