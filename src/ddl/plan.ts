import type { CreateTableAsStmt, Node, SelectStmt } from '@pgsql/types';
import { locksOnNamedTables } from '../dml/table-locks.js';
import { PgError } from '../pg/error.js';
import { isRelation } from '../schema/snapshot.js';
import type { Analyzer } from '../translate/analyzer.js';
import { findAll, nodeAs } from '../translate/parse/nodes.js';
import type { Footprint, Plan } from '../translate/plan.js';
import { selectionLocks, selectionsOf } from '../translate/query/locking.js';
import { findings } from '../translate/query/plan.js';
import { refuseContradictions } from './contradictions.js';
import { Definition } from './definition.js';
import { locksOf } from './locks.js';
import { runner } from './run.js';
import { type DdlStatement, ddlStatement } from './statements.js';

function withoutInto(query: SelectStmt): SelectStmt {
  return { ...query, intoClause: undefined, larg: query.larg && withoutInto(query.larg) };
}

function selectInto(query: SelectStmt | undefined): CreateTableAsStmt | undefined {
  let first = query;
  while (first?.larg) first = first.larg;
  return (
    query &&
    first?.intoClause && { query: { SelectStmt: withoutInto(query) }, into: first.intoClause, objtype: 'OBJECT_TABLE' }
  );
}

function define(statement: DdlStatement, node: Node, ddl: Definition): void {
  refuseContradictions(node, ddl);
  statement.define(ddl);
  const lines = [...new Set(ddl.cascaded)].map((what) => `drop cascades to ${what}`);
  if (lines.length === 1) ddl.notice(lines.join());
  if (lines.length > 1)
    ddl.notice(`drop cascades to ${lines.length} other objects`, 'successful_completion', { detail: lines.join('\n') });
}

/**
 * A trial shows the types of the parameters, what is volatile, which tables are touched, and whether the statement is
 * in DuckDB's dialect after all. Its errors are left for the run, by when the schema may have changed.
 */
function tryOut(statement: DdlStatement, node: Node, analyzer: Analyzer): Definition | undefined {
  let oid = 0;
  const ddl = new Definition(analyzer, () => (oid -= 2));
  try {
    define(statement, node, ddl);
    return ddl;
  } catch (error) {
    if (!(error instanceof PgError) || findAll(node, 'ParamRef').length > 0) throw error;
    return undefined;
  }
}

function footprintOf({ reads }: DdlStatement, trial: Definition | undefined): Footprint | undefined {
  if (!reads) return { reads: [], writes: [] };
  if (!trial || trial.analyzer.readsOutside || reads === 'any table') return undefined;
  const changed = trial.edits.filter(({ action, object }) => action === 'put' && isRelation(object) && object.oid > 0);
  const writes = changed.map(({ object }) => object.oid);
  return { reads: [...writes, ...trial.locked, ...trial.analyzer.used], writes };
}

export function planDefinition(given: Node, analyzer: Analyzer): Plan | undefined {
  const into = selectInto(nodeAs(given, 'SelectStmt'));
  const node = into ? { CreateTableAsStmt: into } : given;
  const statement = ddlStatement(node);
  if (!statement) return undefined;
  const { reads, replayable = false, readOnly, standalone, needsBlock } = statement;
  const { schema, searchPath } = analyzer.session;
  const trial = tryOut(statement, node, analyzer);
  return {
    ...findings(analyzer),
    kind: 'procedure',
    command: statement.tag(trial?.edits.length !== 0),
    uncacheable: true,
    volatile: reads === 'any table' || (reads !== undefined && analyzer.volatility !== 'none'),
    replayable: replayable && analyzer.volatility === 'recorded',
    effect: readOnly ? 'read' : 'schema',
    standalone,
    needsBlock,
    footprint: footprintOf(statement, trial),
    access: trial
      ? {
          locks: [...locksOf(trial, schema), ...(reads ? selectionLocks(analyzer) : [])],
          onlyLocks: trial.requested.length > 0,
          selections: reads && selectionsOf(analyzer),
        }
      : { locks: locksOnNamedTables(node, { schema, searchPath }) },
    run: runner(analyzer, (ddl) => define(statement, node, ddl)),
  };
}
