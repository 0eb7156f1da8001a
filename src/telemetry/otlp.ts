import { setTimeout as sleep } from 'node:timers/promises';
import { SeverityNumber } from '@opentelemetry/api-logs';
import { OTLPLogExporter } from '@opentelemetry/exporter-logs-otlp-http';
import { resourceFromAttributes } from '@opentelemetry/resources';
import { BatchLogRecordProcessor, LoggerProvider } from '@opentelemetry/sdk-logs';
import type { LogRecord } from './record.js';

/** A collector that is down must not hold up a shutdown. */
const FLUSH_LIMIT_MS = 2000;

const SEVERITIES: Readonly<Record<string, SeverityNumber>> = {
  info: SeverityNumber.INFO,
  warn: SeverityNumber.WARN,
  error: SeverityNumber.ERROR,
};

function exporters(env: NodeJS.ProcessEnv): OTLPLogExporter[] {
  const url = `https://${env.POSTHOG_HOST || 'us.i.posthog.com'}/i/v1/logs`;
  return [
    ...(env.POSTHOG_API_KEY
      ? [new OTLPLogExporter({ url, headers: { Authorization: `Bearer ${env.POSTHOG_API_KEY}` } })]
      : []),
    ...(env.OTEL_EXPORTER_OTLP_ENDPOINT || env.OTEL_EXPORTER_OTLP_LOGS_ENDPOINT ? [new OTLPLogExporter()] : []),
  ];
}

export function openCollector(env: NodeJS.ProcessEnv): { send(record: LogRecord): void; flush(): Promise<void> } {
  const service = env.DUCKGRES_IDENTIFIER ? `duckgres-${env.DUCKGRES_IDENTIFIER}` : 'duckgres';
  const provider = new LoggerProvider({
    resource: resourceFromAttributes({ 'service.name': service }),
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
