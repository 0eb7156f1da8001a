import type { ByteWriter } from '../pg/byte-writer.js';
import type { TextEncoder } from './report.js';

/** The messages that have no body. */
const SIGNALS = {
  ParseComplete: '1',
  BindComplete: '2',
  CloseComplete: '3',
  NoData: 'n',
  PortalSuspended: 's',
  EmptyQueryResponse: 'I',
  CopyDone: 'c',
} as const;

const COPY_RESPONSES = { in: 'G', out: 'H' } as const;

export interface FieldDescription {
  readonly name: string;
  readonly tableOid: number;
  readonly columnNumber: number;
  readonly typeOid: number;
  readonly typeLength: number;
  readonly typmod: number;
  readonly binary: boolean;
}

export function writeSignal(out: ByteWriter, signal: keyof typeof SIGNALS): void {
  out.endMessage(out.beginMessage(SIGNALS[signal]));
}

export function writeBackendKeyData(out: ByteWriter, backendPid: number, secretKey: number): void {
  const start = out.beginMessage('K');
  out.int32(backendPid).int32(secretKey).endMessage(start);
}

export function writeParameterStatus(out: ByteWriter, name: string, value: string, encode: TextEncoder): void {
  const start = out.beginMessage('S');
  out.cstring(name).raw(encode(value)).byte(0).endMessage(start);
}

export function writeReadyForQuery(out: ByteWriter, status: string): void {
  const start = out.beginMessage('Z');
  out.byte(status.charCodeAt(0)).endMessage(start);
}

export function writeCommandComplete(out: ByteWriter, tag: string): void {
  const start = out.beginMessage('C');
  out.cstring(tag).endMessage(start);
}

export function writeParameterDescription(out: ByteWriter, typeOids: readonly number[]): void {
  const start = out.beginMessage('t');
  out.int16(typeOids.length);
  for (const oid of typeOids) out.int32(oid);
  out.endMessage(start);
}

export function writeRowDescription(out: ByteWriter, fields: readonly FieldDescription[], encode: TextEncoder): void {
  // Encoding can fail, which must not leave half a message.
  const encoded = fields.map((field) => [encode(field.name), field] as const);
  const start = out.beginMessage('T');
  out.int16(fields.length);
  for (const [name, field] of encoded) {
    out.raw(name).byte(0).int32(field.tableOid).int16(field.columnNumber);
    out.int32(field.typeOid).int16(field.typeLength).int32(field.typmod).int16(Number(field.binary));
  }
  out.endMessage(start);
}

export function writeCopyResponse(
  out: ByteWriter,
  direction: keyof typeof COPY_RESPONSES,
  { binary, columnCount }: { readonly binary: boolean; readonly columnCount: number },
): void {
  const start = out.beginMessage(COPY_RESPONSES[direction]);
  out.byte(Number(binary)).int16(columnCount);
  for (let column = 0; column < columnCount; column++) out.int16(Number(binary));
  out.endMessage(start);
}

export function writeNotification(
  out: ByteWriter,
  { senderPid, channel, payload }: { readonly senderPid: number; readonly channel: string; readonly payload: string },
  encode: TextEncoder,
): void {
  const start = out.beginMessage('A');
  out.int32(senderPid).raw(encode(channel)).byte(0).raw(encode(payload)).byte(0).endMessage(start);
}
