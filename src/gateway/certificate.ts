import { createHash, X509Certificate } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { createSecureContext, type SecureContext } from 'node:tls';
import { AsnConvert } from '@peculiar/asn1-schema';
import { Certificate } from '@peculiar/asn1-x509';
import { toPgError } from '../pg/error.js';

const VALID_YEARS = 10;

/** Channel binding hashes the certificate as its signature does. These algorithms, by OID, do not use SHA-256. */
const SIGNATURE_HASHES = new Map([
  ['1.2.840.113549.1.1.12', 'sha384'], // RSA
  ['1.2.840.113549.1.1.13', 'sha512'],
  ['1.2.840.10045.4.3.3', 'sha384'], // ECDSA
  ['1.2.840.10045.4.3.4', 'sha512'],
]);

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
    const { signatureAlgorithm } = AsnConvert.parse(raw, Certificate);
    const hash = SIGNATURE_HASHES.get(signatureAlgorithm.algorithm) ?? 'sha256';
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
