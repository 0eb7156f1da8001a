/** The server's side of SCRAM-SHA-256: RFC 5802 and RFC 7677. */

import { randomBytes } from 'node:crypto';
import { PgError } from '../../pg/error.js';
import { hmac, sameSecret, sha256, type Verifier } from './verifier.js';

const PLAIN = 'SCRAM-SHA-256';
const BOUND = 'SCRAM-SHA-256-PLUS';

export const mechanismsFor = (channelBinding: Buffer | undefined): string[] =>
  channelBinding ? [BOUND, PLAIN] : [PLAIN];

const CLIENT_FIRST = /^((n|y|p=[^,]*),,)(n=[^,]*,r=([!-+\--~]+)(?:,.*)?)$/s;
const CLIENT_FINAL = /^(c=([\w+/=]+),r=([^,]+)(?:,[^p][^,]*)*),p=([\w+/]{43}=)$/;

const malformed = (detail: string): PgError => new PgError('protocol_violation', 'malformed SCRAM message', { detail });

export interface ScramExchange {
  readonly serverFirst: string;
  /** Gives the server's last message, or nothing when the proof is wrong. */
  finish(clientFinal: string): string | undefined;
}

export function startScram(
  mechanism: string,
  clientFirst: string,
  verifier: Verifier,
  channelBinding: Buffer | undefined,
): ScramExchange {
  if (!mechanismsFor(channelBinding).includes(mechanism))
    throw new PgError('protocol_violation', 'client selected an invalid SASL authentication mechanism');
  const [, header, binding, bare, clientNonce] = CLIENT_FIRST.exec(clientFirst) ?? [];
  if (!header) throw malformed('The first message is not of the expected form.');
  // "y" means that the client saw no offer of channel binding, so someone removed ours.
  if (binding === 'y' && channelBinding)
    throw new PgError('invalid_authorization_specification', 'SCRAM channel binding negotiation error');
  if (mechanism === BOUND ? binding !== 'p=tls-server-end-point' : binding?.startsWith('p'))
    throw malformed('The channel binding does not suit the mechanism.');

  const nonce = clientNonce + randomBytes(18).toString('base64');
  const serverFirst = `r=${nonce},s=${verifier.salt.toString('base64')},i=${verifier.iterations}`;
  const expectedBinding = Buffer.concat([
    Buffer.from(header),
    ...(mechanism === BOUND && channelBinding ? [channelBinding] : []),
  ]);
  return {
    serverFirst,
    finish(clientFinal) {
      const [, withoutProof, bound, echoedNonce, proof] = CLIENT_FINAL.exec(clientFinal) ?? [];
      if (!proof) throw malformed('The final message is not of the expected form.');
      if (echoedNonce !== nonce) throw malformed('The nonce does not match.');
      if (bound !== expectedBinding.toString('base64'))
        throw new PgError('invalid_authorization_specification', 'SCRAM channel binding check failed');
      const transcript = `${bare},${serverFirst},${withoutProof}`;
      const signature = hmac(verifier.storedKey, transcript);
      const clientKey = Buffer.from(proof, 'base64').map((byte, k) => byte ^ (signature[k] ?? 0));
      if (!sameSecret(sha256(clientKey), verifier.storedKey)) return undefined;
      return `v=${hmac(verifier.serverKey, transcript).toString('base64')}`;
    },
  };
}
