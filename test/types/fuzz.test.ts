import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BINARY_SIGNATURE } from '../../src/copy/bytes.ts';
import { RowReader } from '../../src/copy/in/row-reader.ts';
import { ByteWriter } from '../../src/pg/byte-writer.ts';
import { PgError } from '../../src/pg/error.ts';
import { chunkValues } from '../../src/types/chunk.ts';
import { codecOf, formatText, parseBinary, parseText } from '../../src/types/codec.ts';
import { valueReader } from '../../src/types/vector/values.ts';
import { fuzzRuns } from '../support/fuzz.mjs';
import { BINARY, cutAt, DELIMITED, SPELLINGS } from './arbitraries.mjs';
import { FORMATS, typeNamed } from './formats.mjs';

const [FORMAT] = FORMATS;
const HEADER = Buffer.concat([BINARY_SIGNATURE, Buffer.alloc(8)]);
const QUICKLY_READ = Object.keys(SPELLINGS).filter((name) => /^(bool|int\d|float|numeric|date|timestamp)/.test(name));

/** The result, or the SQLSTATE. Any other failure is a fault. */
function outcome(attempt) {
  try {
    return attempt();
  } catch (error) {
    expect(error).toBeInstanceOf(PgError);
    // PostgreSQL itself calls an unknown jsonb version an internal error.
    if (!error.message.includes('jsonb version')) expect(error.code).not.toBe('XX000');
    return { code: error.code };
  }
}

/** Good input with a few bytes overwritten, added or cut off. */
function damaged(arbitrary) {
  const edit = fc.tuple(
    fc.nat(),
    fc.nat(2),
    fc.array(fc.oneof(fc.constantFrom(0, 1, 0x7f, 0x80, 0xff), fc.nat(255)), { maxLength: 2 }),
  );
  return fc
    .tuple(arbitrary, fc.array(edit, { maxLength: 3 }))
    .map(([bytes, edits]) =>
      Buffer.from(
        edits.reduce((all, [at, count, added]) => all.toSpliced(at % (all.length + 1), count, ...added), [...bytes]),
      ),
    );
}

function binaryForms(name) {
  const type = typeNamed(name);
  return SPELLINGS[name].map((spelling) => {
    const out = new ByteWriter();
    outcome(() => codecOf(type).send(parseText(type, spelling, FORMAT), out, type, FORMAT));
    return out.take();
  });
}

function binaryRow(...fields) {
  return fields
    .reduce((out, field) => out.int32(field.length).raw(field), new ByteWriter().int16(fields.length))
    .take();
}

function read(types, options, pieces, blockBytes) {
  const columns = types.map((name, index) => ({ name: 'ab'[index], type: typeNamed(name) }));
  const reader = new RowReader({ table: 't', columns }, options, FORMAT, () => {}, blockBytes);
  return [...pieces.flatMap((piece) => [...reader.push(piece)]), ...reader.end()];
}

test.each(Object.keys(SPELLINGS))('damaged binary %s is refused, or is a value that reads back', (name) => {
  const type = typeNamed(name);
  const property = fc.property(damaged(binaryForms(name)), (bytes) => {
    const text = outcome(() => formatText(type, parseBinary(type, bytes, FORMAT), FORMAT));
    if (typeof text === 'string') expect(formatText(type, parseText(type, text, FORMAT), FORMAT)).toBe(text);
  });
  fc.assert(property, fuzzRuns(200));
});

test.each(QUICKLY_READ)("COPY's quick readers of %s agree with its codec", (name) => {
  const type = typeNamed(name);
  const copied = (options, bytes) =>
    outcome(() => formatText(type, valueReader(read([name], options, [bytes])[0].vectors[0])(0), FORMAT));
  const spellings = damaged(SPELLINGS[name].map((text) => Buffer.from(text))).map((bytes) =>
    bytes.toString('latin1').replace(/[^ -[]/g, ''),
  );
  const property = fc.property(spellings, damaged(binaryForms(name)), (text, bytes) => {
    expect(copied(DELIMITED[0].options, Buffer.from(`${text}\n`))).toEqual(
      outcome(() => formatText(type, parseText(type, text, FORMAT), FORMAT)),
    );
    expect(copied(BINARY, Buffer.concat([HEADER, binaryRow(bytes)]))).toEqual(
      outcome(() => formatText(type, parseBinary(type, bytes, FORMAT), FORMAT)),
    );
  });
  fc.assert(property, fuzzRuns(300));
});

const binaryFile = fc
  .array(fc.tuple(binaryForms('text'), binaryForms('text')), { maxLength: 3 })
  .map((rows) => Buffer.concat([HEADER, ...rows.map((row) => binaryRow(...row)), Buffer.from([0xff, 0xff])]));

test.each([
  ...DELIMITED.map(({ sql, options, input }) => ({ sql, options, input: input.map((text) => Buffer.from(text)) })),
  { sql: '(FORMAT binary)', options: BINARY, input: binaryFile },
])('damaged COPY $sql input has one outcome, however it is cut', ({ options, input }) => {
  const property = fc.property(damaged(input), fc.array(fc.nat(20)), (bytes, cuts) => {
    const rows = (pieces, blockBytes) =>
      outcome(() => read(['text', 'text'], options, pieces, blockBytes).flatMap(chunkValues));
    expect(rows(cutAt(bytes, cuts), 1)).toEqual(rows([bytes]));
  });
  fc.assert(property, fuzzRuns(500));
});
