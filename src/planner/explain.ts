import type { ExplainStmt } from '@pgsql/types';
import { unsupported } from '../pg/error.js';
import { SQL } from '../sql/fragment.js';
import { constantText, optionsOf } from '../translate/parse/nodes.js';
import type { Plan } from '../translate/plan.js';
import { T } from '../types/builtin.js';
import { chunkOf } from '../types/chunk.js';
import { nominalWidth } from '../types/width.js';
import { planJson, planSummary } from './plan-json.js';

function planLines(text: string, seconds: number | undefined): string[] {
  const lines = text.split('\n');
  // A profile starts by quoting the SQL that it was given.
  const start = Math.max(0, lines.findLastIndex((line) => line.includes('Total Time')) - 2);
  return [
    ...lines.slice(start),
    ...(seconds === undefined ? [] : [`Execution Time: ${(seconds * 1000).toFixed(3)} ms`]),
  ];
}

/** Shows DuckDB's plan for what the statement became. */
export function planExplain({ options }: ExplainStmt, inner: Plan): Plan {
  const given = optionsOf(options);
  const isOff = (option: string): boolean => ['false', 'off', '0'].includes(constantText(given.get(option)?.arg) ?? '');
  const analyze = given.has('analyze') && !isOff('analyze');
  const format = constantText(given.get('format')?.arg) ?? 'text';
  if (format !== 'text' && format !== 'json') throw unsupported(`EXPLAIN (FORMAT ${format})`);
  const sql = inner.kind === 'query' ? inner.sql : inner.mainSql;
  if (sql === undefined) throw unsupported('EXPLAIN of a statement that takes several steps');
  // A write goes through its own steps, which lock and check its rows. DuckDB's profile is then not to be had.
  const steps = analyze ? (inner.kind === 'procedure' ? inner : inner.staged) : undefined;
  const type = format === 'json' ? T.json : T.text;
  return {
    kind: 'procedure',
    command: 'EXPLAIN',
    parameterTypes: inner.parameterTypes,
    columns: [{ name: 'QUERY PLAN', type }],
    effect: analyze ? inner.effect : 'read',
    volatile: analyze,
    uncacheable: inner.uncacheable,
    access: analyze ? (steps ?? inner).access : undefined,
    async run(execution) {
      const { session, parameters } = execution;
      const isProfiled = analyze && !steps;
      const explained = async (how: string): Promise<string> => {
        const rows = await session.connection.rows(SQL`EXPLAIN (${how}) ${sql}`, parameters);
        return rows.map(([, part]) => String(part).trimEnd()).join('\n');
      };
      const hasSummary = format === 'text' && !isOff('costs');
      const summary = hasSummary ? planSummary(await explained('FORMAT json'), nominalWidth(inner.columns ?? [])) : [];
      let start = performance.now();
      const text = await explained(`${isProfiled ? 'ANALYZE, ' : ''}FORMAT ${format}`);
      if (steps) {
        start = performance.now();
        await steps.run(execution);
      }
      const seconds = analyze ? (performance.now() - start) / 1000 : undefined;
      const lines = format === 'json' ? [planJson(text, seconds)] : [...summary, ...planLines(text, seconds)];
      return {
        rows: [
          chunkOf(
            [type],
            lines.map((line) => [line]),
          ),
        ],
      };
    },
  };
}
