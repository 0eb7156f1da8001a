// Compiles src/ into dist/ and copies the SQL and data files that the server reads at run time.
// Types are checked apart, by `npm run typecheck`.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const dist = path.join(root, 'dist');

fs.rmSync(dist, { recursive: true, force: true });
fs.cpSync(path.join(root, 'src'), dist, { recursive: true, filter: (file) => !file.endsWith('.ts') });
execFileSync(process.execPath, [path.join(root, 'node_modules/typescript/bin/tsc'), '--noCheck'], {
  cwd: root,
  stdio: 'inherit',
});
fs.chmodSync(path.join(dist, 'cli/main.js'), 0o755);
