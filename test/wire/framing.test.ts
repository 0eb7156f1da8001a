import fc from 'fast-check';
import { serialize } from 'pg-protocol';
import { expect, test } from 'vitest';
import { PgError } from '../../src/pg/error.js';
import { Framer } from '../../src/wire/frames.js';
import { readBind, readExecute, readParse, readTarget, readText } from '../../src/wire/frontend.js';
import { fuzzRuns } from '../support/fuzz.mjs';

const runs = fuzzRuns(300);
const decode = (bytes) => bytes.toString();

function framesOf(bytes, pieceLength) {
  const frames = [];
  const framer = new Framer((frame) => frames.push(frame));
  for (let at = 0; at < bytes.length; at += pieceLength) framer.push(bytes.subarray(at, at + pieceLength));
  return frames;
}

test('messages come out whole however the input is cut', () => {
  const bind = fc.record({ portal: fc.string(), statement: fc.string(), values: fc.array(fc.option(fc.string())) });
  fc.assert(
    fc.property(fc.array(bind), fc.integer({ min: 1, max: 64 }), (binds, pieceLength) => {
      const frames = framesOf(Buffer.concat(binds.map((one) => serialize.bind(one))), pieceLength);
      const read = frames.map(({ body }) => readBind(body, decode));
      expect(read.map((one) => [one.portal, one.statement, one.values.map((value) => value && decode(value))])).toEqual(
        binds.map((one) => [one.portal, one.statement, one.values]),
      );
    }),
    runs,
  );
});

test('damaged input gives a client error or a message, and nothing else', () => {
  const sound = Buffer.concat([
    serialize.parse({ name: 's', text: 'SELECT $1', types: [23] }),
    serialize.bind({ statement: 's', values: ['1', null] }),
    serialize.describe({ type: 'P' }),
    serialize.execute({ rows: 5 }),
    serialize.query('SELECT 1'),
  ]);
  const readers = { P: readParse, B: readBind, D: readTarget, C: readTarget, E: readExecute, Q: readText };
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.nat(sound.length - 1), fc.nat(255)), { minLength: 1 }), (changes) => {
      const damaged = Buffer.from(sound);
      for (const [at, byte] of changes) damaged[at] = byte;
      try {
        for (const { kind, body } of framesOf(damaged, 7)) readers[kind]?.(body, decode);
      } catch (error) {
        expect(error).toBeInstanceOf(PgError);
      }
    }),
    runs,
  );
});
