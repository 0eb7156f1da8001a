// A bare PostgreSQL client: it sends the messages it is given and returns the replies undecoded.
import crypto from 'node:crypto';
import { once } from 'node:events';
import net from 'node:net';
import tls from 'node:tls';

export const i16 = (n) => Buffer.from([n >> 8, n]);
export const i32 = (n) => Buffer.from([n >> 24, n >> 16, n >> 8, n]);
export const cstring = (s) => Buffer.from(`${s}\0`);
export const list = (items, encode) => Buffer.concat([i16(items.length), ...items.map(encode)]);

export function frame(kind, ...parts) {
  const body = Buffer.concat(parts);
  return Buffer.concat([Buffer.from(kind), i32(body.length + 4), body]);
}

export function errorFields(body) {
  const fields = body.toString().split('\0').filter(Boolean);
  return Object.fromEntries(fields.map((field) => [field[0], field.slice(1)]));
}

async function* messages(socket) {
  let pending = Buffer.alloc(0);
  for await (const chunk of socket) {
    pending = Buffer.concat([pending, chunk]);
    while (pending.length >= 5 && pending.length > pending.readInt32BE(1)) {
      const end = pending.readInt32BE(1) + 1;
      yield { kind: String.fromCharCode(pending[0]), body: pending.subarray(5, end) };
      pending = pending.subarray(end);
    }
  }
}

const hmac = (key, text) => crypto.createHmac('sha256', key).update(text).digest();
const md5 = (...parts) =>
  crypto
    .createHash('md5')
    .update(Buffer.concat(parts.map((p) => Buffer.from(p))))
    .digest('hex');

function scramProof(password, clientFirst, serverFirst) {
  const { r, s, i } = Object.fromEntries(serverFirst.split(',').map((p) => [p[0], p.slice(2)]));
  const salted = crypto.pbkdf2Sync(password, Buffer.from(s, 'base64'), Number(i), 32, 'sha256');
  const key = hmac(salted, 'Client Key');
  const final = `c=biws,r=${r}`;
  const signature = hmac(crypto.createHash('sha256').update(key).digest(), `${clientFirst},${serverFirst},${final}`);
  return `${final},p=${Buffer.from(key.map((byte, k) => byte ^ signature[k])).toString('base64')}`;
}

export async function connect(address) {
  const url = new URL(address);
  const [user, password] = [url.username, url.password].map(decodeURIComponent);
  let socket = net.connect({ host: url.hostname, port: Number(url.port), noDelay: true });
  socket.write(frame('', i32(80877103)));
  const [answer] = await once(socket, 'data');
  if (answer.toString() === 'S') socket = tls.connect({ socket, rejectUnauthorized: false });
  const replies = messages(socket);
  const client = {
    send: (bytes) => socket.write(bytes),
    close: () => socket.destroy(),
    async next() {
      const { value, done } = await replies.next();
      if (done) throw new Error('the server closed the connection');
      return value;
    },
  };
  const startup = ['user', user, 'database', url.pathname.slice(1) || user, ''];
  client.send(frame('', i32(196608), ...startup.map(cstring)));
  const first = `n=,r=${crypto.randomBytes(18).toString('base64')}`;
  for (;;) {
    const { kind, body } = await client.next();
    if (kind === 'Z') return client;
    if (kind === 'K') client.cancelKey = body;
    if (kind === 'E') {
      client.close();
      throw Object.assign(new Error(errorFields(body).M), { code: errorFields(body).C });
    }
    const step = kind === 'R' ? body.readInt32BE(0) : 0;
    if (step === 3) client.send(frame('p', cstring(password)));
    if (step === 5) client.send(frame('p', cstring(`md5${md5(md5(password, user), body.subarray(4))}`)));
    if (step === 10)
      client.send(frame('p', cstring('SCRAM-SHA-256'), i32(first.length + 3), Buffer.from(`n,,${first}`)));
    if (step === 11) client.send(frame('p', Buffer.from(scramProof(password, first, body.subarray(4).toString()))));
  }
}
