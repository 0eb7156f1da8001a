import type { ByteWriter } from '../pg/byte-writer.js';
import type { Notice, PgError, ReportFields } from '../pg/error.js';
import { SQLSTATE } from '../pg/sqlstate.js';

/** Turns text into the client's encoding. */
export type TextEncoder = (text: string) => Uint8Array;

const FIELD_CODES: readonly (readonly [string, keyof ReportFields])[] = [
  ['D', 'detail'],
  ['H', 'hint'],
  ['P', 'position'],
  ['W', 'where'],
  ['s', 'schema'],
  ['t', 'table'],
  ['c', 'column'],
  ['d', 'dataType'],
  ['n', 'constraint'],
  ['R', 'routine'],
];

type Report = Pick<Notice, 'condition' | 'message' | 'fields'>;

function writeReport(out: ByteWriter, kind: string, severity: string, report: Report, encode: TextEncoder): void {
  const start = out.beginMessage(kind);
  const field = (code: string, value: string | number | undefined): void => {
    if (value === undefined) return;
    // A NUL would end the field early and corrupt the rest of the message.
    out
      .utf8(code)
      .raw(encode(String(value).replaceAll('\0', '\\0')))
      .byte(0);
  };
  field('S', severity);
  field('V', severity);
  field('C', report.fields?.code ?? SQLSTATE[report.condition]);
  field('M', report.message);
  for (const [code, name] of FIELD_CODES) field(code, report.fields?.[name]);
  out.byte(0).endMessage(start);
}

export function writeError(
  out: ByteWriter,
  error: PgError,
  severity: 'ERROR' | 'FATAL',
  encode: TextEncoder = Buffer.from,
): void {
  writeReport(out, 'E', severity, error, encode);
}

export function writeNotice(out: ByteWriter, notice: Notice, encode: TextEncoder = Buffer.from): void {
  writeReport(out, 'N', notice.severity, notice, encode);
}
