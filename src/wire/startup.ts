/** The messages of start-up and authentication. */

import { ByteReader } from '../pg/byte-reader.js';
import { ByteWriter } from '../pg/byte-writer.js';
import { PgError } from '../pg/error.js';

/** PostgreSQL's own limit on a start-up packet, which serves for the messages of a login too. */
export const MAX_STARTUP_BYTES = 10_000;

const [CANCEL, SSL, GSS] = [80877102, 80877103, 80877104];

export type StartupPacket =
  | { readonly kind: 'ssl' | 'gss' }
  | { readonly kind: 'cancel'; readonly backendPid: number; readonly secretKey: number }
  | { readonly kind: 'startup'; readonly minorVersion: number; readonly parameters: ReadonlyMap<string, string> };

/** `body` follows the packet's length. */
export function readStartupPacket(body: Buffer): StartupPacket {
  const input = new ByteReader(body);
  const code = input.int32();
  if (code === SSL) return { kind: 'ssl' };
  if (code === GSS) return { kind: 'gss' };
  if (code === CANCEL) return { kind: 'cancel', backendPid: input.int32(), secretKey: input.int32() };
  const [major, minorVersion] = [code >>> 16, code & 0xffff];
  if (major !== 3) {
    throw new PgError(
      'feature_not_supported',
      `unsupported frontend protocol ${major}.${minorVersion}: server supports 3.0 to 3.0`,
    );
  }
  const words = body.toString('utf8', 4).split('\0');
  if (words.length % 2 !== 0 || words.splice(-2).join('') !== '') {
    throw new PgError('protocol_violation', 'invalid startup packet layout: expected terminator as last byte');
  }
  const pairs = words.flatMap((name, k) => (k % 2 === 0 ? [[name, words[k + 1] ?? ''] as const] : []));
  return { kind: 'startup', minorVersion, parameters: new Map(pairs) };
}

const AUTHENTICATION_CODES = { ok: 0, cleartext: 3, md5: 5, sasl: 10, saslContinue: 11, saslFinal: 12 };

export type AuthenticationStep = keyof typeof AUTHENTICATION_CODES;

export function authenticationMessage(step: AuthenticationStep, data: string | Uint8Array = ''): Buffer {
  const out = new ByteWriter();
  const start = out.beginMessage('R');
  out.int32(AUTHENTICATION_CODES[step]).raw(Buffer.from(data)).endMessage(start);
  return out.take();
}

/** Says that we speak 3.0, and know none of these protocol options. */
export function negotiationMessage(options: readonly string[]): Buffer {
  const out = new ByteWriter();
  const start = out.beginMessage('v');
  out.int32(3 << 16).int32(options.length);
  for (const option of options) out.cstring(option);
  out.endMessage(start);
  return out.take();
}

export function readSaslInitialResponse(body: Buffer): { mechanism: string; message: string } {
  const end = body.indexOf(0);
  if (end < 0 || body.length < end + 5 || body.readInt32BE(end + 1) !== body.length - end - 5) {
    throw new PgError('protocol_violation', 'malformed SASLInitialResponse message');
  }
  return { mechanism: body.toString('utf8', 0, end), message: body.toString('utf8', end + 5) };
}
