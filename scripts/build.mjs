// Compiles src/ into dist/, the kernels to WebAssembly, and
// copies the SQL and data files that the server reads at run time.
// Types are checked apart, by `npm run typecheck`.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const dist = path.join(root, 'dist');

const kernels = path.join(root, 'src/kernels/assembly');
const isData = (file) => !file.endsWith('.ts') && file !== kernels;
const run = (program, args) =>
  execFileSync(process.execPath, [path.join(root, 'node_modules', program), ...args], { cwd: root, stdio: 'inherit' });

fs.rmSync(dist, { recursive: true, force: true });
fs.cpSync(path.join(root, 'src'), dist, { recursive: true, filter: isData });
run('typescript/bin/tsc', ['--noCheck']);
run('assemblyscript/bin/asc.js', ['--config', path.join(kernels, 'asconfig.json')]);
fs.chmodSync(path.join(dist, 'cli/main.js'), 0o755);
