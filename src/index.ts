import { gatewayOptions } from './config/resolve.js';
import { type Config, checkConfig } from './config/schema.js';
import { startGateway } from './gateway/gateway.js';
import { createLog } from './telemetry/log.js';

export type { Config };

export interface Server {
  readonly host: string;
  /** The port in use, also when 0 was asked for. */
  readonly port: number;
  /** Lets running queries finish, checkpoints, and leaves nothing running. */
  close(): Promise<void>;
}

/** Starts a server from the config file's keys. It reads no file or variable, and serves metrics only when asked. */
export async function startServer(config: Config = {}): Promise<Server> {
  const options = gatewayOptions(checkConfig({ metrics_port: 0, ...config }));
  const { log } = await createLog({});
  const { port, close } = await startGateway(options, log);
  return { host: options.host, port, close };
}
