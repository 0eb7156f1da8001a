import { type Flags, loadConfig } from '../config/load.js';
import { extensionsOf, gatewayOptions, lakeOf } from '../config/resolve.js';
import type { CheckedConfig } from '../config/schema.js';
import { startGateway } from '../gateway/gateway.js';
import type { GatewayOptions } from '../gateway/options.js';
import { toPgError } from '../pg/error.js';
import { createLog } from '../telemetry/log.js';
import { banner } from './banner.js';
import { install, seemInstalled } from './setup/extensions.js';
import { prepareServedFiles, servingFiles } from './setup/served-files.js';

/** A terminal signals npm too, and npm passes that on, so under npm one Ctrl-C arrives twice. */
const REPEATED_SIGNAL_MS = process.env.npm_lifecycle_event ? 1000 : 0;

/** Runs the server until a signal stops it. With `files`, it serves those alone. */
export async function serve(flags: Flags, files: readonly string[]): Promise<void> {
  // A log that nobody reads any more is no reason to stop serving.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
  const { log, flush } = await createLog(process.env);
  const readConfig = (): CheckedConfig => {
    const { config, warnings } = loadConfig(flags, process.env);
    for (const warning of warnings) log.warn(warning);
    return config;
  };
  const config = readConfig();
  const served = files.length > 0 ? await prepareServedFiles(files, config, flags) : undefined;
  const [extensions, lake] = [extensionsOf(config), lakeOf(config)];
  if (!served && lake && !seemInstalled(extensions, lake))
    await install(extensions, lake, { configFile: flags.config?.toString() });
  const optionsOf = (read: CheckedConfig): GatewayOptions =>
    served ? servingFiles(gatewayOptions(read), served) : gatewayOptions(read);
  const options = optionsOf(config);
  const gateway = await startGateway(options, log);

  const reload = async (): Promise<void> => gateway.reload(optionsOf(readConfig()));
  process.on('SIGHUP', () =>
    reload().catch((error) => log.error({ reason: toPgError(error).message }, 'reload failed; nothing changed')),
  );

  let firstSignalAt: number | undefined;
  const stop = (): void => {
    if (firstSignalAt !== undefined) {
      if (performance.now() - firstSignalAt < REPEATED_SIGNAL_MS) return;
      log.warn('second signal: stopping at once');
      gateway.kill();
      process.exit(1);
    }
    firstSignalAt = performance.now();
    gateway
      .close()
      .then(flush)
      .then(() => process.exit(0));
  };
  process.on('SIGINT', stop).on('SIGTERM', stop);
  console.log(banner(options, gateway.port, served));
}
