import { once } from 'node:events';
import { Parser } from 'pg-protocol/dist/parser.js';

/** Logs in with node-postgres, then takes over its socket to exchange messages one by one. */
export async function rawClient(server) {
  const client = await server.connect();
  const socket = client.connection.stream;
  const parser = new Parser();
  const received = [];
  let wake = () => {};
  socket.removeAllListeners('data');
  socket.on('data', (data) => {
    parser.parse(data, (message) => received.push(message));
    wake();
  });
  const closed = once(socket, 'close').catch(() => {});
  closed.then(() => wake());
  return {
    socket,
    closed,
    pid: client.processID,
    send: (...messages) => socket.write(Buffer.concat(messages)),
    /** The messages up to the `count`th one called `name`, or up to the end of the connection. */
    async until(name, count = 1) {
      const messages = [];
      for (let left = count; left > 0; ) {
        const message = received.shift();
        if (message) messages.push(message);
        else if (socket.destroyed) break;
        else await new Promise((resolve) => (wake = resolve));
        if (message?.name === name) left--;
      }
      return messages;
    },
  };
}

export const summary = (messages) => messages.map(({ name, code, text, status }) => code ?? text ?? status ?? name);
