import { PgError } from '../../pg/error.js';

const PAIR = /\s*(\w+)\s*=\s*(?:'((?:[^'\\]|\\.)*)'|((?:[^\s\\]|\\.)*))\s*/gy;

function fromUrl(url: URL): Map<string, string> {
  const parts = {
    host: url.hostname.replace(/^\[|\]$/g, ''),
    port: url.port,
    user: url.username,
    password: url.password,
    dbname: url.pathname.slice(1),
  };
  const given = Object.entries(parts).filter(([, value]) => value !== '');
  return new Map([...given.map(([name, value]) => [name, decodeURIComponent(value)] as const), ...url.searchParams]);
}

/** The libpq parameters of `postgres:host=… user=…`, `postgres:postgresql://…` or `postgres://…`. */
export function connectionParameters(metadataStore: string): Map<string, string> {
  const text = metadataStore.replace(/^postgres(?:ql)?:(?!\/\/)/, '');
  if (/^postgres(?:ql)?:\/\//.test(text) && URL.canParse(text)) return fromUrl(new URL(text));
  const pairs = [...text.matchAll(PAIR)];
  if (pairs.map(([whole]) => whole).join('') !== text) {
    throw new PgError(
      'config_file_error',
      'ducklake.metadata_store is neither "postgres:key=value …" nor a postgres:// URL',
    );
  }
  return new Map(pairs.map(([, name = '', quoted, bare = '']) => [name, (quoted ?? bare).replace(/\\(.)/g, '$1')]));
}
