import { createHash, X509Certificate } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { createSecureContext, type SecureContext } from 'node:tls';
import { AsnConvert } from '@peculiar/asn1-schema';
import { Certificate } from '@peculiar/asn1-x509';
import { toPgError } from '../pg/error.js';

const VALID_YEARS = 10;

const RSA_PSS = '1.2.840.113549.1.1.10';

/** Channel binding hashes the certificate as its signature does, but with SHA-256 in place of MD5 and SHA-1. */
const HASHES: Readonly<Record<string, readonly string[]>> = {
  // By OID: signatures with RSA and with ECDSA, and the hash itself, as RSA-PSS names it.
  sha224: ['1.2.840.113549.1.1.14', '1.2.840.10045.4.3.1', '2.16.840.1.101.3.4.2.4'],
  sha256: [
    '1.2.840.113549.1.1.11',
    '1.2.840.10045.4.3.2',
    '2.16.840.1.101.3.4.2.1',
    '1.2.840.113549.1.1.4',
    '1.2.840.113549.1.1.5',
    '1.2.840.10045.4.1',
    '1.3.14.3.2.26',
  ],
  sha384: ['1.2.840.113549.1.1.12', '1.2.840.10045.4.3.3', '2.16.840.1.101.3.4.2.2'],
  sha512: ['1.2.840.113549.1.1.13', '1.2.840.10045.4.3.4', '2.16.840.1.101.3.4.2.3'],
};

async function channelBindingOf(raw: Buffer): Promise<Buffer | undefined> {
  let { algorithm, parameters } = AsnConvert.parse(raw, Certificate).signatureAlgorithm;
  if (algorithm === RSA_PSS && parameters) {
    const { RsaSaPssParams } = await import('@peculiar/asn1-rsa');
    algorithm = AsnConvert.parse(parameters, RsaSaPssParams).hashAlgorithm.algorithm;
  }
  const hash = Object.keys(HASHES).find((name) => HASHES[name]?.includes(algorithm));
  return hash ? createHash(hash).update(raw).digest() : undefined;
}

export interface Identity {
  readonly context: SecureContext;
  /** RFC 5929's tls-server-end-point. A signature with no single hash, such as Ed25519, has none. */
  readonly channelBinding: Buffer | undefined;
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
    return {
      context: createSecureContext({ cert, key: fs.readFileSync(keyFile), minVersion: 'TLSv1.2' }),
      channelBinding: await channelBindingOf(raw),
    };
  } catch (error) {
    throw new Error(
      `cannot use the TLS certificate ${certificateFile} with the key ${keyFile}: ${toPgError(error).message}`,
    );
  }
}
