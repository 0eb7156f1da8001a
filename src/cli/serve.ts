import { type Flags, loadConfig } from '../config/load.js';
import { gatewayOptions } from '../config/resolve.js';
import { startGateway } from '../gateway/gateway.js';
import type { GatewayOptions } from '../gateway/options.js';
import { toPgError } from '../pg/error.js';
import { createLog } from '../telemetry/log.js';
import { banner } from './banner.js';

/** Runs the server until a signal stops it. */
export async function serve(flags: Flags): Promise<void> {
  const { log, flush } = await createLog(process.env);
  const readOptions = (): GatewayOptions => {
    const { config, warnings } = loadConfig(flags, process.env);
    for (const warning of warnings) log.warn(warning);
    return gatewayOptions(config);
  };
  const options = readOptions();
  const gateway = await startGateway(options, log);

  const reload = async (): Promise<void> => gateway.reload(readOptions());
  process.on('SIGHUP', () =>
    reload().catch((error) => log.error({ reason: toPgError(error).message }, 'reload failed; nothing changed')),
  );

  let stopping = false;
  const stop = (): void => {
    if (stopping) {
      log.warn('second signal: stopping at once');
      gateway.kill();
      process.exit(1);
    }
    stopping = true;
    gateway
      .close()
      .then(flush)
      .then(() => process.exit(0));
  };
  process.on('SIGINT', stop).on('SIGTERM', stop);
  console.log(banner(options, gateway.port));
}
