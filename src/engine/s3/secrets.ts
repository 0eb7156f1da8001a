/**
 * The S3 secrets for which the server can sign requests itself. DuckDB shows all of a secret but its keys, which are
 * taken from the statement in `init_sql` that made it.
 */
import type { DuckDBConnection } from '@duckdb/node-api';
import { syntaxOf, tokensOf } from '../syntax/tokens.js';

export interface S3Access {
  readonly endpoint: string;
  readonly region: string;
  readonly usesTls: boolean;
  readonly hasBucketInPath: boolean;
  readonly credentials: {
    readonly accessKeyId: string;
    readonly secretAccessKey: string;
    readonly sessionToken?: string;
  };
}

export interface S3Secret {
  readonly scopes: readonly string[];
  /** Absent where only DuckDB can use the secret, as with a credential chain. */
  readonly access: S3Access | undefined;
}

type Fields = ReadonlyMap<string, string>;

/** Any other field changes the requests in a way that is known to DuckDB alone. */
const PLAIN_FIELD =
  /^(?:name|type|provider|serializable|scope|endpoint|region|url_style|use_ssl|key_id|secret|session_token)$/;
const DETOURS = ['http_proxy', 'ca_cert_file', 's3_kms_key_id'];

/** The options of a CREATE SECRET that are written as plain strings. */
function writtenOptions(sql: string): Fields {
  const tokens = tokensOf(sql);
  const isOption = (at: number): boolean =>
    /^[(,]$/.test(syntaxOf(tokens[at - 1])) &&
    tokens[at + 1]?.kind === 'string' &&
    /^[),]$/.test(syntaxOf(tokens[at + 2]));
  return new Map(
    tokens.flatMap((token, at) => (isOption(at) ? [[syntaxOf(token), tokens[at + 1]?.value ?? ''] as const] : [])),
  );
}

function accessOf(shown: Fields, written: readonly Fields[], settings: Fields): S3Access | undefined {
  const field = (name: string): string | undefined => shown.get(name) || settings.get(`s3_${name}`) || undefined;
  const accessKeyId = shown.get('key_id');
  const own = written.findLast((options) => options.get('key_id') === accessKeyId);
  const [secretAccessKey, sessionToken, region = 'us-east-1'] = [
    own?.get('secret'),
    own?.get('session_token'),
    field('region'),
  ];
  const endpoint = field('endpoint') ?? (shown.get('type') === 's3' ? `s3.${region}.amazonaws.com` : '');
  const isPlain = shown.get('provider') === 'config' && [...shown.keys()].every((name) => PLAIN_FIELD.test(name));
  if (!isPlain || !accessKeyId || !secretAccessKey || !/^[\w.-]+(?::\d+)?$/.test(endpoint)) return undefined;
  return {
    endpoint,
    region,
    usesTls: field('use_ssl') !== 'false',
    hasBucketInPath: field('url_style') === 'path',
    credentials: { accessKeyId, secretAccessKey, sessionToken },
  };
}

/** Call it after `init_sql` has run. Users cannot change secrets or settings later. */
export async function readS3Secrets(connection: DuckDBConnection, initSql: readonly string[]): Promise<S3Secret[]> {
  const written = initSql.map(writtenOptions).filter((options) => options.has('key_id'));
  if (written.length === 0) return [];
  const rows = async (sql: string): Promise<string[][]> =>
    (await connection.runAndReadAll(sql)).getRowsJS().map((row) => row.map((cell) => String(cell ?? '')));
  const settings = new Map(
    (await rows('SELECT name, value FROM duckdb_settings()')).map(([name = '', value = '']) => [name, value]),
  );
  const secrets = await rows(
    "SELECT type, array_to_string(scope, chr(10)), secret_string FROM duckdb_secrets() WHERE type IN ('s3', 'r2', 'gcs', 'aws', 'http')",
  );
  if (DETOURS.some((name) => settings.get(name)) || secrets.some(([type]) => type === 'http')) return [];
  return secrets.map(([, scopes = '', text = '']) => {
    const shown = new Map(text.split(';').map((pair) => [pair.replace(/=.*/s, ''), pair.replace(/^[^=]*=/, '')]));
    return { scopes: scopes.split('\n'), access: accessOf(shown, written, settings) };
  });
}
