import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { RowReader } from '../../src/copy/in/row-reader.ts';
import { ByteWriter } from '../../src/pg/byte-writer.ts';
import { chunkValues } from '../../src/types/chunk.ts';
import { codecOf, formatText, parseBinary, parseText } from '../../src/types/codec.ts';
import { copyIn, copyOut } from '../copy/copying.mjs';
import { fuzzRuns } from '../support/fuzz.mjs';
import { describeNeeding } from '../support/needs.mjs';
import { INITDB, startPostgres } from '../support/postgres.mjs';
import { startDuckgres } from '../support/server.mjs';
import { cutAt, DELIMITED, SPELLINGS } from './arbitraries.mjs';
import { FORMATS, settingsSql, typeNamed } from './formats.mjs';

const STYLED = /^(date|timestamp|interval|float|bytea)/;
const TYPES = Object.keys(SPELLINGS);

/** The storage has no place for these, so they are refused where PostgreSQL takes them. */
const REFUSED = '0A000';

describeNeeding({ 'PostgreSQL 15': INITDB }, 'beside PostgreSQL', () => {
  let postgres;
  let oracle;
  beforeAll(async () => {
    postgres = await startPostgres();
    oracle = await postgres.connect();
  });
  afterAll(() => postgres.stop());

  /** For each sample spelling: PostgreSQL's text and binary forms of it, or its SQLSTATE. */
  async function ask(name, format, count) {
    const spellings = [...new Set(fc.sample(SPELLINGS[name], fuzzRuns(count)))];
    const { rows } = await oracle.query('SELECT typsend::text FROM pg_type WHERE oid = $1', [typeNamed(name).oid]);
    await oracle.query(`${settingsSql(format)};
      CREATE OR REPLACE FUNCTION pg_temp.forms(spelling text) RETURNS json LANGUAGE plpgsql AS $$
      DECLARE value ${name};
      BEGIN
        value := spelling;
        RETURN json_build_object('text', format('%s', value), 'hex', encode(${rows[0].typsend}(value), 'hex'));
      EXCEPTION WHEN others THEN RETURN json_build_object('code', sqlstate);
      END $$`);
    return (
      await oracle.query('SELECT spelling, pg_temp.forms(spelling) FROM unnest($1::text[]) spelling', [spellings])
    ).rows;
  }

  test.each(TYPES)('the codec of %s reads and writes as PostgreSQL does', async (name) => {
    const type = typeNamed(name);
    for (const format of STYLED.test(name) ? FORMATS : FORMATS.slice(0, 1)) {
      for (const { spelling, forms } of await ask(name, format, 300)) {
        let ours;
        try {
          const value = parseText(type, spelling, format);
          const out = new ByteWriter();
          codecOf(type).send(value, out, type, format);
          ours = { text: formatText(type, value, format), hex: out.take().toString('hex') };
        } catch (error) {
          ours = { code: error.code };
        }
        if (ours.code === REFUSED && !forms.code) continue;
        expect(ours, `${spelling} under ${JSON.stringify(format)}`).toEqual(forms);
        if (!forms.code)
          expect(formatText(type, parseBinary(type, Buffer.from(forms.hex, 'hex'), format), format)).toBe(forms.text);
      }
    }
  });

  test.each(DELIMITED)(
    'COPY $sql splits any input, cut anywhere, as PostgreSQL does',
    async ({ sql, options, input }) => {
      await oracle.query('RESET ALL; DROP TABLE IF EXISTS pair; CREATE TEMP TABLE pair (a text, b text)');
      const columns = ['a', 'b'].map((name) => ({ name, type: typeNamed('text') }));
      // Of two faults in one row either may be named, so only the class of the SQLSTATE is compared.
      const failure = (error) => error.code.slice(0, 2);
      const property = fc.asyncProperty(input, fc.array(fc.nat(30)), async (text, cuts) => {
        const expected = await copyIn(oracle, `COPY pair FROM STDIN ${sql}`, text).then(async () => {
          return (await oracle.query({ text: 'DELETE FROM pair RETURNING *', rowMode: 'array' })).rows;
        }, failure);
        // Blocks of one byte make the reader split whatever it has, each time.
        const reader = new RowReader({ table: 'pair', columns }, options, FORMATS[0], () => {}, 1);
        let ours;
        try {
          ours = [
            ...cutAt(Buffer.from(text), cuts).flatMap((piece) => [...reader.push(piece)]),
            ...reader.end(),
          ].flatMap(chunkValues);
        } catch (error) {
          ours = failure(error);
        }
        expect(ours).toEqual(expected);
      });
      await fc.assert(property, fuzzRuns(300));
    },
  );

  describe('through the server', () => {
    let server;
    let client;
    beforeAll(async () => {
      server = await startDuckgres();
      client = await server.connect();
    });
    afterAll(() => server.stop());

    const onBoth = (action) => Promise.all([client, oracle].map(action));
    async function expectSame(action) {
      const [ours, theirs] = await onBoth(action);
      expect(ours).toEqual(theirs);
    }

    test.each(TYPES)('%s makes the round trip in every format', async (name) => {
      const answers = await ask(name, FORMATS[0], 200);
      const good = answers.filter(
        ({ forms }) => forms.text !== undefined && !(name[0] === '_' && forms.text.startsWith('{{')),
      );
      const csv = `${good.map(({ spelling }, id) => `${id},"${spelling.replaceAll('"', '""')}"\n`).join('')}-1,\n`;
      const exported = (format) => async (db) =>
        (await copyOut(db, `COPY (SELECT * FROM trip ORDER BY id) TO STDOUT (FORMAT ${format})`))
          .toString('latin1')
          .split('\n');
      await onBoth((db) => db.query(`RESET ALL; DROP TABLE IF EXISTS trip; CREATE TABLE trip (id int, value ${name})`));
      await expectSame((db) => copyIn(db, 'COPY trip FROM STDIN CSV', csv));
      for (const format of ['text', 'csv', 'binary']) {
        await expectSame(exported(format));
        await client.query('TRUNCATE trip');
        await copyIn(
          client,
          `COPY trip FROM STDIN (FORMAT ${format})`,
          await copyOut(oracle, `COPY trip TO STDOUT (FORMAT ${format})`),
        );
      }
      const asText = { types: { getTypeParser: () => String }, rowMode: 'array' };
      for (const format of STYLED.test(name) ? FORMATS : FORMATS.slice(0, 1)) {
        await onBoth((db) => db.query(settingsSql(format)));
        await expectSame(async (db) => (await db.query({ ...asText, text: 'SELECT * FROM trip ORDER BY id' })).rows);
      }
      await onBoth((db) => db.query('RESET ALL'));
      for (const { spelling } of good.slice(0, 10)) {
        await expectSame(
          async (db) => (await db.query({ ...asText, text: `SELECT $1::${name}`, values: [spelling] })).rows,
        );
      }
    });
  });
});
