import { PgError } from '../../pg/error.js';
import type { Field, SqlType } from '../sql-type.js';
import { checkBinaryType, receiveSized } from './array.js';
import { type Codec, listOf, sendSized, trimSpace } from './contract.js';

const NEEDS_QUOTES = /^$|[(),"\\ \t-\r]/;

function malformed(text: string, detail: string): PgError {
  return new PgError('invalid_text_representation', `malformed record literal: "${text}"`, { detail });
}

/** A field with nothing in it, not even quotes, is NULL. */
function splitRecord(text: string): (string | null)[] {
  const literal = trimSpace(text);
  if (!literal.startsWith('(')) throw malformed(text, 'Missing left parenthesis.');
  const fields: (string | null)[] = [];
  let field: string | null = null;
  let quoted = false;
  for (let at = 1; at < literal.length; at++) {
    const character = literal.charAt(at);
    if (!quoted && (character === ',' || character === ')')) {
      fields.push(field);
      field = null;
      if (character === ',') continue;
      if (at < literal.length - 1) throw malformed(text, 'Junk after right parenthesis.');
      return fields;
    }
    field ??= '';
    if (character === '\\' || (quoted && literal.startsWith('""', at))) field += literal.charAt(++at);
    else if (character === '"') quoted = !quoted;
    else field += character;
  }
  throw malformed(text, 'Unexpected end of input.');
}

function fieldsOf({ fields }: SqlType): readonly Field[] {
  if (!fields) throw new PgError('feature_not_supported', 'input of anonymous composite types is not implemented');
  return fields;
}

export function recordCodec(codecOf: (type: SqlType) => Codec): Codec {
  return {
    parse(text, record, format) {
      const fields = fieldsOf(record);
      const texts = splitRecord(text);
      if (texts.length !== fields.length)
        throw malformed(text, `Too ${texts.length < fields.length ? 'few' : 'many'} columns.`);
      return fields.map(({ type }, index) => {
        const field = texts[index] ?? null;
        return field === null ? null : codecOf(type).parse(field, type, format);
      });
    },
    print(value, record, format) {
      const texts = fieldsOf(record).map(({ type }, index) => {
        const field = listOf(value)[index] ?? null;
        if (field === null) return '';
        const text = codecOf(type).print(field, type, format);
        return NEEDS_QUOTES.test(text) ? `"${text.replace(/["\\]/g, '$&$&')}"` : text;
      });
      return `(${texts})`;
    },
    receive(input, record, format) {
      const fields = fieldsOf(record);
      const count = input.int32();
      if (count !== fields.length) {
        throw new PgError('datatype_mismatch', `wrong number of columns: ${count}, expected ${fields.length}`);
      }
      return fields.map(({ type }) => {
        checkBinaryType(input.uint32(), type);
        return receiveSized(codecOf(type), input, type, format);
      });
    },
    send(value, out, record, format) {
      const fields = fieldsOf(record);
      out.int32(fields.length);
      for (const [index, { type }] of fields.entries()) {
        sendSized(codecOf(type), listOf(value)[index] ?? null, out.int32(type.oid), type, format);
      }
    },
  };
}
