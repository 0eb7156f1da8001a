import { setTimeout as sleep } from 'node:timers/promises';
import { SeverityNumber } from '@opentelemetry/api-logs';
import { OTLPLogExporter } from '@opentelemetry/exporter-logs-otlp-http';
import { detectResources, envDetector, resourceFromAttributes } from '@opentelemetry/resources';
import { BatchLogRecordProcessor, LoggerProvider } from '@opentelemetry/sdk-logs';
import type { LogRecord } from './record.js';

/** A collector that is down must not hold up a shutdown. */
const FLUSH_LIMIT_MS = 2000;

const SEVERITIES: Readonly<Record<string, SeverityNumber>> = {
  info: SeverityNumber.INFO,
  warn: SeverityNumber.WARN,
  error: SeverityNumber.ERROR,
};

/** An exporter takes headers and client certificates from the process's variables, which are for the operator's collector alone. */
function withoutCollectorSettings(make: () => OTLPLogExporter): OTLPLogExporter {
  const settings = Object.entries(process.env).filter(([name]) => name.startsWith('OTEL_EXPORTER_OTLP_'));
  for (const [name] of settings) delete process.env[name];
  try {
    return make();
  } finally {
    Object.assign(process.env, Object.fromEntries(settings));
  }
}

function posthogExporter(key: string, host: string): OTLPLogExporter {
  const url = `${/^https?:\/\//i.test(host) ? '' : 'https://'}${host.replace(/\/+$/, '')}/i/v1/logs`;
  return withoutCollectorSettings(() => new OTLPLogExporter({ url, headers: { Authorization: `Bearer ${key}` } }));
}

function exporters(env: NodeJS.ProcessEnv): OTLPLogExporter[] {
  const hasCollector =
    (env.OTEL_EXPORTER_OTLP_ENDPOINT || env.OTEL_EXPORTER_OTLP_LOGS_ENDPOINT) && env.OTEL_LOGS_EXPORTER !== 'none';
  return [
    ...(env.POSTHOG_API_KEY ? [posthogExporter(env.POSTHOG_API_KEY, env.POSTHOG_HOST || 'us.i.posthog.com')] : []),
    ...(hasCollector ? [new OTLPLogExporter()] : []),
  ];
}

export function openCollector(env: NodeJS.ProcessEnv): { send(record: LogRecord): void; flush(): Promise<void> } {
  const service = env.DUCKGRES_IDENTIFIER ? `duckgres-${env.DUCKGRES_IDENTIFIER}` : 'duckgres';
  const provider = new LoggerProvider({
    resource: resourceFromAttributes({ 'service.name': service }).merge(detectResources({ detectors: [envDetector] })),
    processors: exporters(env).map((exporter) => new BatchLogRecordProcessor({ exporter })),
  });
  const logger = provider.getLogger('duckgres');
  return {
    send({ time, level, msg, ...attributes }) {
      logger.emit({
        timestamp: new Date(time),
        severityText: level.toUpperCase(),
        severityNumber: SEVERITIES[level],
        body: msg,
        attributes,
      });
    },
    flush: () => Promise.race([provider.shutdown().catch(() => {}), sleep(FLUSH_LIMIT_MS)]),
  };
}
