/** Row triggers as SQL over all the changed rows at once. Each function here gives nothing where that would not be faithful. */

import type { Column, Trigger } from '../../schema/model.js';
import { rowTypeOf } from '../../schema/row-type.js';
import { hasTriggers } from '../../schema/triggers.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { newName, oldName } from '../../store/staged.js';
import type { Analyzer } from '../../translate/analyzer.js';
import { assign } from '../../translate/coercion/coerce.js';
import { fieldOf } from '../../translate/coercion/text-io.js';
import { constant, Expr } from '../../translate/expr.js';
import { predicate } from '../../translate/expressions/expression.js';
import { itemsOf, nodeAs, required } from '../../translate/parse/nodes.js';
import { parseExpression } from '../../translate/parse/parser.js';
import { Compiler, choice, type Exit, type Insertion } from '../../translate/procedural/compile.js';
import { isBareSelect } from '../../translate/procedural/embedded.js';
import { parseProgram } from '../../translate/procedural/parse.js';
import { CannotInline, typedRow } from '../../translate/procedural/values.js';
import { targetList } from '../../translate/query/targets.js';
import { rootScope } from '../../translate/root-scope.js';
import { noticingUses, withinRoutine } from '../../translate/user-routines/inline.js';
import { firstTaken, leavingErrors, missingReturn } from '../../translate/user-routines/inline-plpgsql.js';
import { T } from '../../types/builtin.js';
import { refuseGenerated } from '../assignments.js';
import type { Changes } from '../changes.js';
import { insertedColumns, insertedValue } from '../inserted-values.js';
import { insertion } from '../insertion.js';
import { targetOf } from '../target.js';
import { conditionOf, type Event, routineOf, triggerVariables } from './matching.js';

/** The values of a row's columns, before and after. */
export interface RowImages {
  readonly old: readonly Expr[];
  readonly new: readonly Expr[];
}

/** The alias under which compiled triggers read a stage. */
export const CHANGED = 'changed';

export function stagedImages({ table }: Event): RowImages {
  const held = (name: (column: Column) => string): Expr[] =>
    table.columns.map((column) => new Expr(SQL.column(CHANGED, name(column)), column.type, { simple: true }));
  return { old: held(oldName), new: held(newName) };
}

export function ifCompilable<Result>(compile: () => Result): Result | undefined {
  try {
    return leavingErrors(compile);
  } catch (error) {
    if (error instanceof CannotInline) return undefined;
    throw error;
  }
}

interface Compiled {
  readonly exits: readonly Exit[];
  readonly insertions: readonly Insertion[];
  readonly when?: Expr;
}

/** With `work`, it also runs the body, and hands the outcome over under the routine's search path. */
function compile<Result>(
  analyzer: Analyzer,
  event: Event,
  trigger: Trigger,
  images: RowImages,
  work: (compiler: Compiler, when?: Expr) => Result,
): Result {
  const { table, action } = event;
  const routine = routineOf(analyzer.session, trigger);
  const program = parseProgram(routine.body);
  if (program.words.has('pg_trigger_depth')) throw new CannotInline();
  const compiler = new Compiler(rootScope(analyzer, 'SELECT'), routine.name, program);
  const type = rowTypeOf(table);
  compiler.define(['old'], type, action === 'insert' ? undefined : typedRow(type, images.old));
  compiler.define(['new'], type, action === 'delete' ? undefined : typedRow(type, images.new));
  for (const [name, value] of triggerVariables(event, trigger))
    compiler.define([name], value.type, constant(value.type, value.value));
  const condition = conditionOf(table, trigger);
  return withinRoutine(analyzer, routine, () => {
    const when = condition === undefined ? undefined : predicate(parseExpression(condition), compiler.scope(), 'WHEN');
    if (when?.facts.volatile) throw new CannotInline();
    return work(compiler, when);
  });
}

function runBody(compiler: Compiler, when: Expr | undefined): Compiled {
  const last = compiler.run();
  const { exits, insertions } = compiler;
  return {
    when,
    insertions,
    exits: last ? [...exits, { values: last, failure: missingReturn('trigger procedure') }] : exits,
  };
}

export interface BeforeRow {
  /** The row's new values. Those that the trigger leaves alone are the very same objects. */
  readonly values: readonly Expr[];
  /** Gives whether the row is to be written, or raises the trigger's error. Absent where it always is. */
  readonly verdict?: Expr;
}

export function compiledBefore(
  analyzer: Analyzer,
  event: Event,
  trigger: Trigger,
  images: RowImages,
): BeforeRow | undefined {
  const { table, action } = event;
  const scope = rootScope(analyzer, 'SELECT');
  const [yes, no] = [constant(T.bool, true), constant(T.bool, false)];
  const isNull = (value: Expr | undefined): boolean => value?.facts.constant === null;
  return ifCompilable(() => {
    const [{ exits, insertions, when }, used] = noticingUses(analyzer, () =>
      compile(analyzer, event, trigger, images, runBody),
    );
    // It would see the rows that were written before its own.
    if (
      insertions.length > 0 ||
      used.some((oid) => oid === table.oid || analyzer.session.schema.relationWithOid(oid)?.kind === 'view')
    )
      throw new CannotInline();
    const isPlain = ({ value }: Exit): boolean =>
      !value || isNull(value) || (value.type.oid === table.oid + 1 && value.facts.members !== undefined);
    if (!exits.every(isPlain)) throw new CannotInline();
    const guarded = (resultOf: (exit: Exit) => Expr, otherwise: Expr): Expr => {
      const value = firstTaken(scope, exits, resultOf);
      return when ? choice(scope, when, value, otherwise) : value;
    };
    const verdict = guarded(
      ({ failure, value }) => (failure ? new Expr(SQL`CAST(${failure} AS BOOLEAN)`, T.bool) : isNull(value) ? no : yes),
      yes,
    );
    const values = images.new.map((given, index) => {
      const value =
        action === 'delete'
          ? given
          : guarded((exit) => (exit.value && !isNull(exit.value) ? fieldOf(exit.value, index) : given), given);
      return value.sql.equals(given.sql) ? given : assign(scope, value, required(table.columns[index]));
    });
    return { values, verdict: verdict.sql.equals(yes.sql) ? undefined : verdict };
  });
}

function insertedRows({ node, scope, when }: Insertion, from: Sql): Changes {
  const source = nodeAs(node.selectStmt, 'SelectStmt');
  const target = targetOf(node.relation, scope);
  const { table } = target;
  const [row, second] = source?.valuesLists?.map(itemsOf) ?? [];
  const hasClauses = node.onConflictClause ?? node.returningClause ?? node.withClause ?? source?.limitCount;
  if (
    !source ||
    hasClauses ||
    second ||
    !(row || isBareSelect(source)) ||
    hasTriggers(table) ||
    target.relation !== table
  )
    throw new CannotInline();
  const outputs = row ? [] : targetList(source.targetList, scope);
  const columns = insertedColumns(scope, target, node.cols, (row ?? outputs).length);
  const values = columns.map((column, index): [Column, Expr] => {
    if (row) return [column, insertedValue(required(row[index]), column, scope, node.override)];
    refuseGenerated(column, 'insert', false);
    return [column, assign(scope, required(outputs[index]).expr, column)];
  });
  if (scope.level.aggregates + scope.level.setFunctions > 0 || values.some(([, { sql }]) => sql.has('OVER')))
    throw new CannotInline();
  return insertion(scope, table, new Map(values), when ? SQL`${from} WHERE ${when}` : from);
}

/** What an AFTER trigger inserts for the rows of a stage, if that is all that it does. */
export function compiledAfter(
  analyzer: Analyzer,
  event: Event,
  trigger: Trigger,
  stage: string,
): Changes[] | undefined {
  const inserts = (compiler: Compiler, condition: Expr | undefined): Changes[] => {
    const { exits, insertions } = runBody(compiler, condition);
    if (exits.some(({ failure }) => failure)) throw new CannotInline();
    const from = SQL`(SELECT * FROM ${stage} AS ${CHANGED} WHERE ${condition ?? 'true'}) AS ${CHANGED}`;
    return insertions.map((one) => insertedRows(one, from));
  };
  return ifCompilable(() => {
    const [all, used] = noticingUses(analyzer, () => compile(analyzer, event, trigger, stagedImages(event), inserts));
    // Each call would see what the earlier ones inserted.
    const isWritten = (oid: number): boolean => all.some(({ table }) => table.oid === oid);
    if (used.some((oid) => isWritten(oid) || analyzer.session.schema.relationWithOid(oid)?.kind === 'view'))
      throw new CannotInline();
    return all;
  });
}

/** A trigger's WHEN over a stage. */
export function compiledCondition(analyzer: Analyzer, event: Event, trigger: Trigger): Expr | undefined {
  return ifCompilable(() => compile(analyzer, event, trigger, stagedImages(event), (_, when) => when));
}
