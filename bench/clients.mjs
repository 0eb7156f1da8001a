import { createHash } from 'node:crypto';
import { serialize } from 'pg-protocol';
import { run } from '../test/support/process.mjs';
import { timed } from './measure.mjs';

async function succeed(program, args, options) {
  const { code, stdout, stderr } = await run(program, args, options);
  if (code !== 0) throw new Error(`${program} failed: ${stderr}`);
  return stdout;
}

/** What psql prints for a script. */
export const psql = (server, script) =>
  succeed('psql', ['-XqAt', '-v', 'ON_ERROR_STOP=1'], { input: script, env: server.env() });

/** The milliseconds that psql's `\timing` gives for each statement of a script: no login, no printing. */
export async function psqlTimes(server, script) {
  const output = await psql(server, `\\timing on\n\\o /dev/null\n${script}`);
  return [...output.matchAll(/^Time: ([\d.]+) ms/gm)].map(([, time]) => Number(time));
}

export const psqlTime = async (server, statement) => (await psqlTimes(server, statement))[0];

/** pgbench's mean milliseconds per run of a script. */
export async function pgbench(server, script, flags) {
  const output = await succeed('pgbench', ['-n', '-f', '-', ...flags], { input: script, env: server.env() });
  return Number(output.match(/latency average = ([\d.]+)/)[1]);
}

/** Reads a result in binary, which psql and pgbench cannot ask for. `digest` covers the DataRows when asked for. */
export async function readBinary(server, text, { digest = false } = {}) {
  const client = await server.connect();
  const socket = client.connection.stream.removeAllListeners('data');
  const hash = createHash('md5');
  let pending = Buffer.alloc(0);
  const finished = new Promise((resolve, reject) => {
    socket.on('close', () => reject(new Error('the server closed the connection')));
    socket.on('data', (data) => {
      const bytes = Buffer.concat([pending, data]);
      let at = 0;
      while (at + 5 <= bytes.length && at + bytes.readInt32BE(at + 1) < bytes.length) {
        const kind = String.fromCharCode(bytes[at]);
        const end = at + 1 + bytes.readInt32BE(at + 1);
        if (kind === 'D' && digest) hash.update(bytes.subarray(at, end));
        if (kind === 'E') reject(new Error(bytes.toString('utf8', at + 5, end)));
        if (kind === 'Z') resolve();
        at = end;
      }
      pending = bytes.subarray(at);
    });
  });
  const request = [serialize.parse({ text }), serialize.bind({ binary: true }), serialize.execute(), serialize.sync()];
  socket.write(Buffer.concat(request));
  const time = await timed(() => finished);
  socket.destroy();
  return { time, digest: hash.digest('hex') };
}
