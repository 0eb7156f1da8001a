// Plays one case against a server and writes down what came back.
import { connect, cstring, errorFields, frame, i16, i32, list } from './wire.mjs';

const CASE_LIMIT_MS = 15_000;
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

export async function play(address, steps, limitMs = CASE_LIMIT_MS) {
  const log = [];
  let client, timer;
  try {
    const late = new Promise((_, reject) => (timer = setTimeout(reject, limitMs, new Error('no answer in time'))));
    await Promise.race([late, connect(address).then((c) => exchange((client = c), steps, log))]);
  } catch (error) {
    log.push(['Broken', error.message]);
  } finally {
    clearTimeout(timer);
    client?.close();
  }
  return log;
}
