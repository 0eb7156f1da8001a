#!/usr/bin/env node
import fs from 'node:fs';
import { type Flags, loadConfig } from '../config/load.js';
import { extensionsOf, lakeOf } from '../config/resolve.js';
import { toPgError } from '../pg/error.js';
import { helpText, readFlags } from './flags.js';
import { serve } from './serve.js';
import { install } from './setup/extensions.js';

function version(): string {
  return JSON.parse(fs.readFileSync(new URL('../../package.json', import.meta.url), 'utf8')).version;
}

async function installExtensions(flags: Flags): Promise<void> {
  const { config } = loadConfig(flags, process.env);
  const given = { from: flags.from?.toString(), configFile: flags.config?.toString() };
  console.log(`installed: ${(await install(extensionsOf(config), lakeOf(config), given)).join(', ')}`);
}

async function importDatabase(args: readonly string[]): Promise<void> {
  const { runImport } = await import('./import/import.js');
  if (!(await runImport(args))) process.exitCode = 1;
}

async function main(): Promise<void> {
  if (process.argv[2] === 'import') return importDatabase(process.argv.slice(3));
  const { flags, words } = readFlags(process.argv.slice(2));
  if (flags.help) console.log(helpText());
  else if (flags.version) console.log(`duckgres ${version()}`);
  else if (words.join(' ') === 'extensions install') await installExtensions(flags);
  else await serve(flags, words);
}

main().catch((error: unknown) => {
  console.error(`duckgres: ${toPgError(error).message.split('\n', 1)}`);
  process.exit(1);
});
