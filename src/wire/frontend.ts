import { PgError } from '../pg/error.js';

/** Turns bytes in the client's encoding into text. */
export type TextDecoder = (bytes: Buffer) => string;

export interface Parse {
  readonly statement: string;
  readonly sql: string;
  readonly typeOids: readonly number[];
}

export interface Bind {
  readonly portal: string;
  readonly statement: string;
  /** Whether each is binary. None means all text, and one stands for all. */
  readonly parameterFormats: readonly boolean[];
  readonly values: readonly (Buffer | null)[];
  readonly resultFormats: readonly boolean[];
}

/** What a Describe or Close is about. */
export interface Target {
  readonly kind: 'statement' | 'portal';
  readonly name: string;
}

export interface Execute {
  readonly portal: string;
  readonly maxRows: number;
}

/** Reads the fields of one message, which must fill it exactly. */
class Fields {
  readonly #body: Buffer;
  readonly #decode: TextDecoder;
  #at = 0;

  constructor(body: Buffer, decode: TextDecoder) {
    this.#body = body;
    this.#decode = decode;
  }

  #advance(count: number): number {
    if (count < 0 || count > this.#body.length - this.#at) {
      throw new PgError('protocol_violation', 'insufficient data left in message');
    }
    this.#at += count;
    return this.#at - count;
  }

  byte(): number {
    return this.#body.readUInt8(this.#advance(1));
  }

  uint16(): number {
    return this.#body.readUInt16BE(this.#advance(2));
  }

  int32(): number {
    return this.#body.readInt32BE(this.#advance(4));
  }

  text(): string {
    const end = this.#body.indexOf(0, this.#at);
    if (end < 0) throw new PgError('protocol_violation', 'invalid string in message');
    const start = this.#advance(end + 1 - this.#at);
    return start === end ? '' : this.#decode(this.#body.subarray(start, end));
  }

  value(): Buffer | null {
    const length = this.int32();
    return length === -1 ? null : this.#body.subarray(this.#advance(length), this.#at);
  }

  isBinary(): boolean {
    const code = this.uint16();
    if (code > 1) throw new PgError('invalid_parameter_value', `unsupported format code: ${code}`);
    return code === 1;
  }

  list<Item>(read: () => Item): Item[] {
    const items: Item[] = [];
    for (let left = this.uint16(); left > 0; left--) items.push(read());
    return items;
  }

  ending<Message>(message: Message): Message {
    if (this.#at < this.#body.length) throw new PgError('protocol_violation', 'invalid message format');
    return message;
  }
}

function reader<Message>(read: (fields: Fields) => Message): (body: Buffer, decode: TextDecoder) => Message {
  return (body, decode) => {
    const fields = new Fields(body, decode);
    return fields.ending(read(fields));
  };
}

/** The body of a Query or a CopyFail. */
export const readText = reader((fields) => fields.text());

export const readParse = reader<Parse>((fields) => ({
  statement: fields.text(),
  sql: fields.text(),
  typeOids: fields.list(() => fields.int32() >>> 0),
}));

export const readBind = reader<Bind>((fields) => ({
  portal: fields.text(),
  statement: fields.text(),
  parameterFormats: fields.list(() => fields.isBinary()),
  values: fields.list(() => fields.value()),
  resultFormats: fields.list(() => fields.isBinary()),
}));

export const readTarget = reader<Target>((fields) => {
  const code = fields.byte();
  const letter = String.fromCharCode(code);
  if (letter !== 'S' && letter !== 'P') throw new PgError('protocol_violation', `invalid message subtype ${code}`);
  return { kind: letter === 'S' ? 'statement' : 'portal', name: fields.text() };
});

export const readExecute = reader<Execute>((fields) => {
  const portal = fields.text();
  const maxRows = fields.int32();
  return { portal, maxRows: maxRows > 0 ? maxRows : Infinity };
});
