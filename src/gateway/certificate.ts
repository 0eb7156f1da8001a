import { createHash, X509Certificate } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { createSecureContext, type SecureContext } from 'node:tls';
import { toPgError } from '../pg/error.js';

const VALID_YEARS = 10;

/** The signature algorithms whose hash is not SHA-256, as they are spelled in a certificate. */
const SIGNATURE_HASHES = [
  ['06092a864886f70d01010c', 'sha384'],
  ['06092a864886f70d01010d', 'sha512'],
  ['06082a8648ce3d040303', 'sha384'],
  ['06082a8648ce3d040304', 'sha512'],
] as const;

export interface Identity {
  readonly context: SecureContext;
  /** RFC 5929's tls-server-end-point. */
  readonly channelBinding: Buffer;
}

async function generate(certificateFile: string, keyFile: string): Promise<void> {
  const selfsigned = await import('selfsigned');
  const notAfterDate = new Date();
  notAfterDate.setFullYear(notAfterDate.getFullYear() + VALID_YEARS);
  const pems = await selfsigned.generate([{ name: 'commonName', value: 'localhost' }], {
    keyType: 'ec',
    algorithm: 'sha256',
    notAfterDate,
    extensions: [
      {
        name: 'subjectAltName',
        altNames: [
          { type: 2, value: 'localhost' },
          { type: 7, ip: '127.0.0.1' },
          { type: 7, ip: '::1' },
        ],
      },
    ],
  });
  for (const file of [certificateFile, keyFile]) fs.mkdirSync(path.dirname(file), { recursive: true });
  fs.writeFileSync(keyFile, pems.private, { mode: 0o600, flag: 'wx' });
  fs.writeFileSync(certificateFile, pems.cert);
}

/** Makes a self-signed certificate for localhost when both files are missing. */
export async function loadIdentity(certificateFile: string, keyFile: string): Promise<Identity> {
  const missing = [certificateFile, keyFile].filter((file) => !fs.existsSync(file));
  if (missing.length === 1)
    throw new Error(`the TLS file ${missing} does not exist; give both certificate and key, or neither`);
  if (missing.length === 2) await generate(certificateFile, keyFile);
  try {
    const cert = fs.readFileSync(certificateFile);
    const { raw } = new X509Certificate(cert);
    const [, hash = 'sha256'] = SIGNATURE_HASHES.find(([algorithm]) => raw.includes(algorithm, 0, 'hex')) ?? [];
    return {
      context: createSecureContext({ cert, key: fs.readFileSync(keyFile), minVersion: 'TLSv1.2' }),
      channelBinding: createHash(hash).update(raw).digest(),
    };
  } catch (error) {
    throw new Error(
      `cannot use the TLS certificate ${certificateFile} with the key ${keyFile}: ${toPgError(error).message}`,
    );
  }
}
