/** Keeps secrets out of the text that DuckDB wrote into an error. */

import { tokensOf } from './syntax/tokens.js';

export type Redact = (text: string) => string;

const MASK = '***';

/**
 * A shorter secret may be an ordinary word, such as `postgres`. To mask that word everywhere would garble messages, and
 * show a user what the secret is. So it is masked only where a credential stands.
 */
const DISTINCTIVE_LENGTH = 12;

const LABEL = String.raw`\b(?:(?:ssl)?password|passwd|secret|key_id|session_token|X-Amz-[\w-]+|Credential)\s*=\s*|Access Key: |<AWSAccessKeyId>`;
const LABELLED_VALUE = new RegExp(String.raw`(${LABEL})(?:'(?:[^'\\]|\\.)*'|(?:[^\s\\]|\\.)+)`, 'gis');
const URL_PASSWORD = /(:\/\/[^\s:/@]*:)[^\s/]*@/g;

/** Masks whatever stands in the place of a credential: in a connection string, a URL or a reply of S3's. */
export const withoutCredentials: Redact = (text) =>
  text.replace(LABELLED_VALUE, `$1${MASK}`).replace(URL_PASSWORD, `$1${MASK}@`);

const longestFirst = (texts: readonly string[]): string[] => texts.toSorted((a, b) => b.length - a.length);

/** Masks the distinctive ones of `secrets` wherever they stand. */
export function secretRedactor(secrets: readonly string[]): Redact {
  const distinctive = longestFirst(secrets.filter(({ length }) => length >= DISTINCTIVE_LENGTH));
  return (text) => distinctive.reduce((rest, secret) => rest.replaceAll(secret, MASK), text);
}

/** Any string constant of an operator's `sql` may be a secret. Masks each, unless it is only a part of a longer word. */
export function withoutConstantsOf(sql: string, text: string): string {
  const spellings = tokensOf(sql)
    .filter(({ kind, value }) => kind === 'string' && value.trim() !== '')
    .flatMap(({ value, start, end }) => [value, sql.slice(start, end)]);
  const masked = longestFirst(spellings).reduce((rest, spelling) => {
    const escaped = spelling.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
    return rest.replace(new RegExp(String.raw`(?:\b|(?=\W))${escaped}(?:\b|(?<=\W))`, 'g'), MASK);
  }, text);
  return withoutCredentials(masked);
}
