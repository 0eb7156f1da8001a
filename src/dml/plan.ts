/** Plans for the statements that write rows. */

import type { CommonTableExpr, Node, WithClause } from '@pgsql/types';
import { PgError } from '../pg/error.js';
import type { Relation, Schema } from '../schema/model.js';
import { isTemporary } from '../schema/names.js';
import { rootOf } from '../schema/partitions.js';
import { SQL, type Sql } from '../sql/fragment.js';
import { deferrableKeys } from '../store/keys.js';
import { removesRows, stageName } from '../store/staged.js';
import type { Analyzer } from '../translate/analyzer.js';
import { dispatch, findAll, type Handlers, kindOf, nodeAs, nodesOf, required } from '../translate/parse/nodes.js';
import type { Access, Execution, Footprint, Outcome, Plan, ProcedurePlan } from '../translate/plan.js';
import { selectionLocks, selectionsOf } from '../translate/query/locking.js';
import { findings } from '../translate/query/plan.js';
import { type Finished, finish, select } from '../translate/query/select.js';
import { shown } from '../translate/query/targets.js';
import { commonColumns, withClause, withTable } from '../translate/query/with.js';
import { rootScope } from '../translate/root-scope.js';
import type { Query, Scope } from '../translate/scope.js';
import { type Changes, insertSql } from './changes.js';
import { explained } from './constraint-errors.js';
import { linksFrom, linksTo } from './foreign-key.js';
import { insert } from './insert.js';
import { runByKey } from './keyed-write.js';
import { canBeListed, isShort } from './listed-stage.js';
import { merge } from './merge.js';
import { collect, runStatement } from './run-statement.js';
import { planSetConstraints } from './set-constraints.js';
import { Stages } from './stages.js';
import { readLocks, stagedWriteLocks, writeLocks } from './table-locks.js';
import { withTriggers } from './triggers/footprint.js';
import { hasOnlyCompiledTriggers } from './triggers/statement.js';
import { planTruncate } from './truncate.js';
import { remove, update } from './update-delete.js';
import type { Write } from './write.js';

const WRITERS: Handlers<Scope, Write> = {
  InsertStmt: insert,
  UpdateStmt: update,
  DeleteStmt: remove,
  MergeStmt: merge,
};

/** One temporary table to fill before anything is written. */
type Step = { readonly name: string } & ({ readonly write: Write } | { readonly sql: Sql });

const withOf = (node: Node): WithClause | undefined => Reflect.get(node, kindOf(node)).withClause;
const isWrite = (node: Node | undefined): boolean => node !== undefined && kindOf(node) in WRITERS;

/** A write, with the SQL of its own WITH clause put in front. */
function translateWrite(node: Node, outer: Scope, clause = withOf(node)): Write {
  const { scope, prefix } = withClause(clause, outer);
  const write = required(dispatch(WRITERS, node, scope));
  if (prefix.isEmpty) return write;
  const prefixed = (changes: Changes): Changes => ({ ...changes, sql: SQL`${prefix}SELECT * FROM (${changes.sql})` });
  return {
    ...write,
    direct: undefined,
    alone: undefined,
    batch: undefined,
    changes: { ...prefixed(write.changes), proposed: write.changes.proposed && prefixed(write.changes.proposed) },
  };
}

/** Where one query of a WITH writes, all are staged, so that each runs once and sees the data as it was. */
function stageCommonTable(table: CommonTableExpr, recursive: boolean | undefined, scope: Scope, steps: Step[]): Scope {
  const name = stageName(`with_${steps.length}`);
  const body = required(table.ctequery);
  if (!isWrite(body)) {
    const from = [{ RangeVar: { relname: table.ctename } }];
    const star = [{ ResTarget: { val: { ColumnRef: { fields: [{ A_Star: {} }] } } } }];
    const { sql, columns } = finish(
      scope,
      select(
        { withClause: { ctes: [{ CommonTableExpr: table }], recursive }, fromClause: from, targetList: star },
        scope,
      ),
    );
    steps.push({ name, sql });
    return withTable(scope, table.ctename ?? '', { sql: SQL.of(name), columns });
  }
  const write = translateWrite(body, scope);
  steps.push({ name, write });
  if (!write.returning) return scope;
  const { sql, columns } = finish(scope, write.returning(name));
  steps.push({ name: `${name}_returned`, sql });
  return withTable(scope, table.ctename ?? '', {
    sql: SQL`${name}_returned`,
    columns: commonColumns(scope, table, columns),
  });
}

/** The table, and those that a change to it may cascade to. */
function reach(schema: Schema, table: Relation): number[] {
  const tables = new Set([table]);
  for (const parent of tables) for (const { child } of linksTo(schema, parent)) tables.add(rootOf(schema, child));
  return [...tables].map(({ oid }) => oid);
}

function footprintOf(
  { session: { schema }, used, readsOutside }: Analyzer,
  writes: readonly Write[],
): Footprint | undefined {
  const touched = (write: Write): number[] =>
    write.readsTable ? reach(schema, write.changes.table) : [write.changes.table.oid];
  const parents = writes.flatMap(({ changes }) => linksFrom(schema, changes.table).map(({ parent }) => parent.oid));
  return readsOutside
    ? undefined
    : {
        reads: [...used, ...parents, ...writes.filter(({ readsTable }) => readsTable).flatMap(touched)],
        writes: writes.flatMap(touched),
        named: {
          reads: [...used, ...writes.flatMap(({ readsTable, changes }) => (readsTable ? changes.table.oid : []))],
          writes: writes.map(({ changes }) => changes.table.oid),
        },
      };
}

async function runSteps(
  execution: Execution,
  stages: Stages,
  steps: readonly Step[],
  result: Finished | undefined,
): Promise<Outcome> {
  let rowCount = 0;
  for (const step of steps) {
    if ('sql' in step) await stages.hold(step.name, step.sql);
    else {
      rowCount = await stages.stageAfterOthers(step.write.changes, step.name);
      if (rowCount > 0) await step.write.forcedConflict?.(execution.session.connection);
    }
  }
  const rows = result && (await collect(execution, result.sql));
  await stages.apply();
  return rows ? { rows } : { rowCount };
}

const MAIN_STAGE = stageName('main');
/** Stands for the stage in RETURNING's SQL, so that another can be put in its place. */
const RETURNED_STAGE = SQL.of(MAIN_STAGE);

async function runOneRow(
  execution: Execution,
  stages: Stages,
  { changes }: Write,
  result: Finished | undefined,
): Promise<Outcome> {
  const { count, stage } = await stages.stageOneRow(changes, MAIN_STAGE);
  if (stage === undefined) return { rowCount: 0 };
  const returning = result?.sql.replaceFragments((fragment) =>
    fragment.equals(RETURNED_STAGE) ? SQL.opaque(stage) : undefined,
  );
  const rows = returning && (await collect(execution, returning));
  await stages.apply();
  return rows ? { rows } : { rowCount: count };
}

const takesIds = (sql: Sql): boolean => sql.calls.has('duckgres_nextval');

/** Whether the same key is named each time that it runs. */
const isByFixedKey = (analyzer: Analyzer, { isByKey = false }: Write): boolean =>
  isByKey && analyzer.volatility === 'none' && analyzer.subqueries + analyzer.calls.length === 0;

const hasOneRow = (analyzer: Analyzer, write: Write): boolean => write.hasOneRow ?? isByFixedKey(analyzer, write);

function stagedPlan(
  scope: Scope,
  command: string,
  steps: readonly Step[],
  result: Finished | undefined,
): ProcedurePlan {
  const { analyzer } = scope;
  const { schema } = analyzer.session;
  const writes = steps.flatMap((step) => ('write' in step ? step.write : []));
  const [only] = steps.length === 1 && steps[0]?.name === MAIN_STAGE ? writes : [];
  const oneRow =
    only && hasOneRow(analyzer, only) && !only.forcedConflict && canBeListed(only.changes.table) ? only : undefined;
  const locks = writes.flatMap(({ changes }) => stagedWriteLocks(schema, changes.table));
  return {
    ...findings(analyzer),
    kind: 'procedure',
    command,
    columns: result?.columns,
    effect: writes.every((write) => isTemporary(write.changes.table)) ? 'temporary' : 'write',
    replayable: analyzer.volatility === 'recorded' && writes.every(({ isListed }) => isListed),
    footprint: withTriggers(schema, footprintOf(analyzer, writes)),
    hasOnlyCompiledTriggers: steps.every(
      (step) =>
        steps.length === 1 && 'write' in step && hasOnlyCompiledTriggers(analyzer, step.write.changes, step.name),
    ),
    rowsSql: steps.length === 1 ? (writes[0]?.changes.proposed ?? writes[0]?.changes)?.sql : undefined,
    access: {
      locks: [...locks, ...selectionLocks(analyzer), ...readLocks(schema, analyzer.used)],
      selections: selectionsOf(analyzer),
      isStaged: true,
    },
    mainSql: steps.length === 1 ? writes[0]?.changes.sql : undefined,
    async run(execution) {
      const stages = new Stages(execution, analyzer);
      const running =
        oneRow && isShort(oneRow.changes, execution)
          ? runOneRow(execution, stages, oneRow, result)
          : runSteps(execution, stages, steps, result);
      const outcome = await running.catch((error) => stages.discard(error));
      if (writes.some(({ changes }) => takesIds(changes.sql))) await execution.session.schema.counters.saved();
      return outcome;
    },
  };
}

/** The staged plan, but without its stage where the direct statement `sql` is sure to find the same row again. */
function lockingPlan(analyzer: Analyzer, write: Write, staged: ProcedurePlan, sql: Sql): ProcedurePlan {
  if (!isByFixedKey(analyzer, write)) return staged;
  const { changes } = write;
  const run = async (execution: Execution): Promise<Outcome> =>
    (!execution.avoidsEngineErrors && (await runByKey(execution, changes, sql, staged.columns !== undefined))) ||
    staged.run(execution);
  return { ...staged, run };
}

/** One DuckDB statement, with the `staged` plan to fall back on. */
function directPlan(
  { analyzer }: Scope,
  write: Write,
  staged: ProcedurePlan,
  { sql, columns }: Pick<Plan, 'columns'> & { sql: Sql },
  explainError = (error: unknown): unknown => explained(write.changes, error),
): Plan {
  const { changes, forcedConflict } = write;
  const { schema } = analyzer.session;
  const { run: _, mainSql: __, ...common } = staged;
  const access: Access = {
    locks: [...writeLocks(schema, changes.table), ...selectionLocks(analyzer), ...readLocks(schema, analyzer.used)],
    selections: selectionsOf(analyzer),
    direct: [{ table: changes.table, onlyAdds: !removesRows(changes) }],
  };
  const base = {
    ...common,
    columns,
    access,
    staged: changes.table.columns.some(({ virtual }) => virtual)
      ? undefined
      : lockingPlan(analyzer, write, { ...staged, columns }, sql),
  };
  if (!takesIds(sql) && !forcedConflict) return { ...base, kind: 'query', sql, explainError };
  return {
    ...base,
    mainSql: sql,
    async run(execution) {
      const outcome = await runStatement(
        execution,
        sql,
        columns !== undefined,
        forcedConflict ? [forcedConflict] : [],
      ).catch((error) => Promise.reject(explainError(error)));
      if (takesIds(sql)) await execution.session.schema.counters.saved();
      return outcome;
    },
  };
}

/** A conflict makes the statement start again, and then it is staged. DuckDB's MERGE may also fail on a value that it does not use. */
function asConflict(error: unknown): unknown {
  const isAboutRow = error instanceof PgError && ['22', '23'].includes(error.code.slice(0, 2));
  return isAboutRow ? new PgError('serialization_failure', error.message) : error;
}

function withLonePlan(scope: Scope, write: Write, staged: ProcedurePlan): Plan {
  const { alone, changes } = write;
  // Starting again must not use up a second value of a sequence.
  if (!alone || (takesIds(alone.sql) && !staged.replayable)) return staged;
  const statement = alone.returning ? finish(scope, alone.returning, shown) : alone;
  const parents = linksFrom(scope.analyzer.session.schema, changes.table).map(({ parent }) => parent);
  return { ...staged, alone: { plan: directPlan(scope, write, staged, statement, asConflict), parents } };
}

function planWrite(write: Write, scope: Scope, earlier: readonly Step[]): Plan {
  const name = MAIN_STAGE;
  const finished = (query: Query | undefined): Finished | undefined => query && finish(scope, query, shown);
  const staged = stagedPlan(
    scope,
    write.command,
    [...earlier, { name, write }],
    finished(write.returning?.(RETURNED_STAGE)),
  );
  if (earlier.length > 0) return staged;
  const isChecked = deferrableKeys(write.changes.table).length > 0;
  const { direct, batch } = isChecked ? { direct: undefined, batch: undefined } : write;
  const plan = direct
    ? directPlan(scope, write, staged, finished(direct.returning) ?? direct)
    : withLonePlan(scope, write, staged);
  if (!batch) return plan;
  const merged = (sourceSql: Sql): Plan => {
    const rows = { ...write, hasOneRow: false, changes: batch.changes(sourceSql) };
    const inSteps = stagedPlan(scope, write.command, [{ name, write: rows }], undefined);
    return direct
      ? directPlan(scope, rows, inSteps, { sql: insertSql(rows.changes.table, SQL`(${rows.changes.sql})`) })
      : inSteps;
  };
  return { ...plan, batch: { ...batch, plan: merged } };
}

export function planModification(node: Node, analyzer: Analyzer): Plan | undefined {
  const other = dispatch({ TruncateStmt: planTruncate, ConstraintsSetStmt: planSetConstraints }, node, analyzer);
  const query = nodeAs(node, 'SelectStmt');
  if (other || !(query || isWrite(node))) return other;
  const root = rootScope(analyzer, 'SELECT');
  const tables = nodesOf(withOf(node)?.ctes, 'CommonTableExpr');
  // RETURNING is a query of its own, and must see the same rows of a WITH query as the write does.
  const returnsFromTables = findAll(Reflect.get(node, kindOf(node)).returningClause, 'RangeVar').length > 0;
  if (!tables.some(({ ctequery }) => returnsFromTables || isWrite(ctequery)))
    return query ? undefined : planWrite(translateWrite(node, root), root, []);
  const steps: Step[] = [];
  const scope = tables.reduce((outer, table) => stageCommonTable(table, withOf(node)?.recursive, outer, steps), root);
  if (!query) return planWrite(translateWrite(node, scope, {}), scope, steps);
  return stagedPlan(scope, 'SELECT', steps, finish(scope, select({ ...query, withClause: undefined }, scope), shown));
}
