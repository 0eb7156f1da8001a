#!/usr/bin/env node
import fs from 'node:fs';
import { type Flags, loadConfig } from '../config/load.js';
import { extensionsOf, lakeOf } from '../config/resolve.js';
import { toPgError } from '../pg/error.js';
import { helpText, readFlags } from './flags.js';
import { serve } from './serve.js';

function version(): string {
  return JSON.parse(fs.readFileSync(new URL('../../package.json', import.meta.url), 'utf8')).version;
}

async function install(flags: Flags): Promise<void> {
  // Imported here to keep DuckDB out of the process that holds the TLS key.
  const { installExtensions } = await import('../engine/extensions.js');
  const { config } = loadConfig(flags, process.env);
  const names = await installExtensions(extensionsOf(config), lakeOf(config), flags.from?.toString());
  console.log(`installed: ${names.join(', ')}`);
}

async function main(): Promise<void> {
  const { flags, command } = readFlags(process.argv.slice(2));
  if (flags.help) console.log(helpText());
  else if (flags.version) console.log(`duckgres ${version()}`);
  else if (command === 'extensions install') await install(flags);
  else if (command === '') await serve(flags);
  else throw new Error(`unknown command "${command}"; see duckgres --help`);
}

main().catch((error: unknown) => {
  console.error(`duckgres: ${toPgError(error).message.split('\n', 1)}`);
  process.exit(1);
});
