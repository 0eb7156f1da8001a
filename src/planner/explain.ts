import type { ExplainStmt } from '@pgsql/types';
import { unsupported } from '../pg/error.js';
import { SQL } from '../sql/fragment.js';
import { constantText, optionsOf } from '../translate/parse/nodes.js';
import type { Plan } from '../translate/plan.js';
import { T } from '../types/builtin.js';
import { chunkOf } from '../types/chunk.js';

/** Shows DuckDB's plan for what the statement became. */
export function planExplain({ options }: ExplainStmt, inner: Plan): Plan {
  const given = optionsOf(options);
  const analyze =
    given.has('analyze') && !['false', 'off', '0'].includes(constantText(given.get('analyze')?.arg) ?? '');
  const format = constantText(given.get('format')?.arg) ?? 'text';
  if (format !== 'text' && format !== 'json') throw unsupported(`EXPLAIN (FORMAT ${format})`);
  const sql = inner.kind === 'query' ? inner.sql : analyze ? undefined : inner.mainSql;
  if (sql === undefined)
    throw unsupported(`EXPLAIN ${analyze ? 'ANALYZE ' : ''}of a statement that takes several steps`);
  const type = format === 'json' ? T.json : T.text;
  return {
    kind: 'procedure',
    command: 'EXPLAIN',
    parameterTypes: inner.parameterTypes,
    columns: [{ name: 'QUERY PLAN', type }],
    effect: analyze ? inner.effect : 'read',
    volatile: analyze,
    uncacheable: inner.uncacheable,
    access: analyze ? inner.access : undefined,
    async run({ session, parameters }) {
      const rows = await session.connection.rows(
        SQL`EXPLAIN (${analyze ? 'ANALYZE, ' : ''}FORMAT ${format}) ${sql}`,
        parameters,
      );
      const lines = rows.flatMap(([, text]) =>
        format === 'json' ? [String(text)] : String(text).trimEnd().split('\n'),
      );
      // The profile starts by quoting the SQL that it was given.
      const start = format === 'json' ? 0 : lines.findLastIndex((line) => line.includes('Total Time')) - 2;
      return {
        rows: [
          chunkOf(
            [type],
            lines.slice(Math.max(0, start)).map((line) => [line]),
          ),
        ],
      };
    },
  };
}
