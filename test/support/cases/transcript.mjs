// Plays one case against a server and writes down what came back.
import { setTimeout as sleep } from 'node:timers/promises';
import { connect, cstring, errorFields, frame, i16, i32, list } from './wire.mjs';

const CASE_LIMIT_MS = 15_000;
/** In a case of several sessions, the next step starts after this long even if no lock shows. */
const PATIENCE_MS = Number(process.env.PATIENCE_MS ?? 3000);
const SIGNALS = {
  1: 'ParseComplete',
  2: 'BindComplete',
  3: 'CloseComplete',
  n: 'NoData',
  s: 'PortalSuspended',
  I: 'EmptyQuery',
};

const bytes = (value) => (typeof value === 'string' ? Buffer.from(value) : Buffer.from(value.hex, 'hex'));
const parameter = (value) => (value === null ? i32(-1) : Buffer.concat([i32(bytes(value).length), bytes(value)]));

const ENCODE = {
  Query: (sql) => frame('Q', cstring(sql)),
  Parse: (name, sql, oids = []) => frame('P', cstring(name), cstring(sql), list(oids, i32)),
  Bind: (portal, name, values = [], formats = [], resultFormats = []) =>
    frame('B', cstring(portal), cstring(name), list(formats, i16), list(values, parameter), list(resultFormats, i16)),
  Describe: (what, name) => frame('D', Buffer.from(what), cstring(name)),
  Execute: (portal = '', limit = 0) => frame('E', cstring(portal), i32(limit)),
  Close: (what, name) => frame('C', Buffer.from(what), cstring(name)),
  Sync: () => frame('S'),
  Flush: () => frame('H'),
  CopyData: (data) => frame('d', bytes(data)),
  CopyDone: () => frame('c'),
  CopyFail: (reason) => frame('f', cstring(reason)),
};

function printable(data) {
  const text = data.toString();
  return /[\0-\x08\ufffd]/.test(text) ? `hex:${data.toString('hex')}` : text;
}

function columns(body) {
  const found = [];
  for (let at = 2; at < body.length; ) {
    const end = body.indexOf(0, at);
    found.push([body.toString('utf8', at, end), body.readInt32BE(end + 7)]);
    at = end + 19;
  }
  return found;
}

function cells(body) {
  const found = [];
  for (let at = 2; at < body.length; ) {
    const length = body.readInt32BE(at);
    found.push(length < 0 ? null : printable(body.subarray(at + 4, at + 4 + length)));
    at += 4 + Math.max(length, 0);
  }
  return found;
}

function record(log, { kind, body }) {
  if (kind in SIGNALS) log.push([SIGNALS[kind]]);
  if (kind === 'T') log.push(['Columns', ...columns(body)]);
  if (kind === 'D') log.push(['Row', ...cells(body)]);
  if (kind === 'C') log.push(['Complete', body.toString().slice(0, -1)]);
  if (kind === 'E') log.push(['Error', errorFields(body).C, errorFields(body).M]);
  if (kind === 'N') log.push(['Notice', errorFields(body).C]);
  if (kind === 'S') log.push(['Setting', ...body.toString().split('\0', 2)]);
  if (kind === 'Z') log.push(['Ready', body.toString()]);
  if (kind === 't')
    log.push(['Parameters', ...Array.from({ length: body.readInt16BE(0) }, (_, k) => body.readInt32BE(2 + 4 * k))]);
  if (kind === 'G') log.push(['CopyIn', body[0], body.readInt16BE(1)]);
  if (kind === 'H') log.push(['CopyOut', body[0], body.readInt16BE(1)]);
  if (kind === 'd') log.push(['CopyData', printable(body)]);
}

async function exchange(client, steps, log) {
  let copying = false;
  for (const [name, ...args] of steps) {
    if (name.startsWith('Copy') && !copying) continue;
    // Wait takes the given number of replies; Send is a Query whose replies a later Sync collects.
    if (name !== 'Wait') client.send(ENCODE[name === 'Send' ? 'Query' : name](...args));
    for (let left = name === 'Wait' ? args[0] : 0; left > 0; left--) record(log, await client.next());
    if (!['Query', 'Sync', 'CopyDone', 'CopyFail'].includes(name)) continue;
    for (;;) {
      const reply = await client.next();
      record(log, reply);
      copying = reply.kind === 'G';
      if (copying || reply.kind === 'Z') break;
    }
  }
}

/** Resolves when a session's statement has answered or is taken to wait for another: the server says so, or it takes long. */
async function answeredOrWaiting({ busy, pid }, observer) {
  let isOver = false;
  const end = Promise.race([busy, sleep(PATIENCE_MS, undefined, { ref: false })]).finally(() => (isOver = true));
  for (let pause = 20; !isOver; pause *= 1.5) {
    await Promise.race([end, sleep(pause)]);
    if (isOver) return;
    const log = [];
    await exchange(observer, [['Query', `SELECT cardinality(pg_blocking_pids(${pid})) > 0`]], log);
    if (log.some(([kind, value]) => kind === 'Row' && value === 't')) return;
  }
}

/** Whether a statement waited is not recorded, only what each one answered. */
async function interleave(open, steps, log) {
  const sessions = new Map();
  for (const name of new Set(steps.map(([, session]) => session))) {
    const [client, observer, reply] = [await open(name), await open(name), []];
    await exchange(client, [['Query', 'SELECT pg_backend_pid()']], reply);
    sessions.set(name, { client, observer, pid: reply.find(([kind]) => kind === 'Row')[1] });
  }
  const answers = steps.map(([, name, sql]) => [['In', name, sql.slice(0, 60)]]);
  try {
    for (const [k, [, name, sql]] of steps.entries()) {
      const session = sessions.get(name);
      await session.busy;
      session.busy = exchange(session.client, [['Query', sql]], answers[k]);
      await answeredOrWaiting(session, session.observer);
    }
    for (const { busy } of sessions.values()) await busy;
  } finally {
    log.push(...answers.flat());
  }
}

/** `address` may be two URLs with a space between them: session B then uses the second. */
export async function play(address, steps, limitMs = CASE_LIMIT_MS) {
  const [log, clients] = [[], []];
  const [first, second = first] = address.split(' ');
  const open = async (name) => clients[clients.push(await connect(name === 'B' ? second : first)) - 1];
  let timer;
  try {
    const late = new Promise((_, reject) => (timer = setTimeout(reject, limitMs, new Error('no answer in time'))));
    const played =
      steps[0][0] === 'In' ? interleave(open, steps, log) : open().then((client) => exchange(client, steps, log));
    await Promise.race([late, played]);
  } catch (error) {
    log.push(['Broken', error.message]);
  } finally {
    clearTimeout(timer);
    for (const client of clients) client.close();
  }
  return [...log];
}
