import fs from 'node:fs';
import path from 'node:path';
import { printed, script } from './pair.mjs';

const nullable = (type, more) => ({ type: [type, 'null'], ...more });
const PERSON = {
  id: { type: 'integer' },
  name: nullable('string'),
  born: nullable('string', { format: 'date' }),
  seen: nullable('string', { format: 'date-time' }),
  balance: nullable('number'),
  active: nullable('boolean'),
  address: nullable('object'),
  scores: nullable('array', { items: { type: 'integer' } }),
  pets: nullable('array', { items: { type: 'object' } }),
};

/** What a tap sends for one stream. */
const stream = (name, keys, properties, records) => [
  { type: 'SCHEMA', stream: name, key_properties: keys, schema: { type: 'object', properties } },
  ...records.map((record) => ({ type: 'RECORD', stream: name, record })),
];
const events = (...kinds) =>
  stream(
    'events',
    [],
    { kind: nullable('string') },
    kinds.map((kind) => ({ kind })),
  );
const version = (number) => ({ type: 'ACTIVATE_VERSION', stream: 'people', version: number });

const FIRST = [
  ...stream('people', ['id'], PERSON, [
    {
      id: 1,
      name: 'Ada',
      born: '1815-12-10',
      seen: '2024-02-29T12:00:00.5Z',
      balance: 12.25,
      active: true,
      scores: [1, 2],
    },
    { id: 2, name: 'Bö "B"\t\\', address: { city: 'Lund', floor: 3 }, pets: [{ name: 'Rex' }] },
    { id: 3, name: 'Cy' },
    { id: 3, name: 'Cy again' },
  ]),
  ...events('open', 'close'),
  version(1),
  { type: 'STATE', value: { bookmark: 1 } },
];

/** It has a new column, a changed row and a new one. */
const SECOND = [
  ...stream('people', ['id'], { ...PERSON, 'Nick Name': nullable('string') }, [
    { id: 1, name: 'Ada Lovelace', 'Nick Name': 'A', balance: 0.5 },
    { id: 4, name: 'Di', scores: [], address: {} },
  ]),
  ...events('open'),
  { type: 'STATE', value: { bookmark: 2 } },
];

/** A new version of the table, which marks the rows of the old one as deleted. */
const THIRD = [...stream('people', ['id'], PERSON, []), version(2)];

const CONTENTS = `
  SELECT id, name, born, seen, balance, active, address, scores, pets, _sdc_table_version, _sdc_deleted_at IS NOT NULL FROM raw.people ORDER BY id;
  SELECT kind FROM raw.events ORDER BY 1;
  \\d raw.people
  \\dt raw.*`;

/** Loads by INSERT and by COPY, and gives the tables after each load. */
export async function loadWithSinger(server, program) {
  const { PGHOST: host, PGUSER: user, PGPASSWORD: password, PGDATABASE: database } = server.env();
  const file = path.join(server.folder, 'target.json');
  let output = '';
  for (const [messages, use_copy] of [
    [FIRST, false],
    [[...SECOND, ...THIRD], true],
  ]) {
    fs.writeFileSync(
      file,
      JSON.stringify({ host, port: server.port, user, password, database, default_target_schema: 'raw', use_copy }),
    );
    const input = messages.map((message) => `${JSON.stringify(message)}\n`).join('');
    output += await printed(server, program, ['--config', file], { input, cwd: server.folder });
    output += await script(server, CONTENTS);
  }
  return output;
}
