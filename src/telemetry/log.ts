import { type Logger, pino } from 'pino';
import type { LogRecord } from './record.js';

export type Log = Pick<Logger, 'info' | 'warn' | 'error'>;

/** Values are printed as JSON, so that a user's text cannot forge a line or steer the terminal. */
function readable({ time, level, msg, ...fields }: LogRecord): string {
  const pairs = Object.entries(fields).map(([name, value]) => ` ${name}=${JSON.stringify(value)}`);
  return `${time.slice(11, 23)} ${level.toUpperCase().padEnd(5)} ${JSON.stringify(msg).slice(1, -1)}${pairs.join('')}\n`;
}

/** Logs to stderr, and to a collector where `env` names one. `flush` sends what is still waiting. */
export async function createLog(env: NodeJS.ProcessEnv): Promise<{ log: Log; flush(): Promise<void> }> {
  const exports = env.POSTHOG_API_KEY || env.OTEL_EXPORTER_OTLP_ENDPOINT || env.OTEL_EXPORTER_OTLP_LOGS_ENDPOINT;
  const isOff = env.OTEL_SDK_DISABLED?.trim().toLowerCase() === 'true';
  const collector = exports && !isOff ? (await import('./otlp.js')).openCollector(env) : undefined;
  const write = (line: string): void => {
    process.stderr.write(process.stderr.isTTY ? readable(JSON.parse(line)) : line);
    collector?.send(JSON.parse(line));
  };
  const log = pino(
    { base: null, timestamp: pino.stdTimeFunctions.isoTime, formatters: { level: (level) => ({ level }) } },
    { write },
  );
  return { log, flush: async () => collector?.flush() };
}
