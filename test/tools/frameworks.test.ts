import fs from 'node:fs';
import path from 'node:path';
import { CACHE, findProgram } from '../support/process.mjs';
import { describeCompared } from './compared.mjs';
import { here, printed, script } from './pair.mjs';
import { loadWithSinger } from './singer.mjs';

const cached = (name) => path.join(CACHE, name);
const installed = (name) => ({ 'scripts/setup/frameworks.sh': fs.existsSync(cached(name)) });

describeCompared('Flyway', installed('flyway/WithFlyway.class'), /failed with 23503.*cleaned \[public\]/s, (server) =>
  printed(
    server,
    'java',
    [
      '-XX:TieredStopAtLevel=1',
      '-cp',
      `${cached('flyway')}:${cached('flyway/*')}`,
      'WithFlyway',
      here('flyway/migrations'),
    ],
    {
      env: { REDGATE_DISABLE_TELEMETRY: 'true' },
    },
  ),
);

describeCompared(
  'ActiveRecord',
  { 'scripts/setup/frameworks.sh': findProgram('ruby') },
  /add_foreign_key "posts"/,
  (server) => printed(server, 'ruby', [here('with_active_record.rb')], { env: { LANG: 'C.UTF-8' } }),
);

describeCompared(
  "Prisma's client",
  { 'scripts/setup/node-tools.sh': fs.existsSync(cached('node-tools/client')) },
  /"P2002"/,
  async (server) => {
    await script(server, fs.readFileSync(here('prisma/migration.sql'), 'utf8'));
    return printed(server, process.execPath, [here('prisma/main.mjs')], { env: { CHECKPOINT_DISABLE: '1' } });
  },
);

describeCompared('GORM', installed('gorm'), /left: \[\]/, (server) => printed(server, cached('gorm'), []));

describeCompared("Singer's target-postgres", installed('data-tools/bin/target-postgres'), /Ada Lovelace/, (server) =>
  loadWithSinger(server, cached('data-tools/bin/target-postgres')),
);

describeCompared('Ibis', installed('data-tools/bin/python'), /São Paulo/, (server) =>
  printed(server, cached('data-tools/bin/python'), [here('with_ibis.py')]),
);
