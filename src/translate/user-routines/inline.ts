import { Authority } from '../../schema/authority.js';
import type { UserFunction } from '../../schema/model.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import type { Analyzer } from '../analyzer.js';
import { constant, derived, Expr, sharingIfLong } from '../expr.js';
import { kindOf, relationName } from '../parse/nodes.js';
import { CannotInline } from '../procedural/values.js';
import type { Scope } from '../scope.js';
import { ownSearchPath } from './body.js';
import { compiledCall } from './inline-plpgsql.js';
import { inlinedQuery } from './inline-sql.js';

/** Translates a routine's body under its SET clauses. Of those, only the search path can hold for a part of a statement. */
export function withinRoutine<Result>(analyzer: Analyzer, routine: UserFunction, translate: () => Result): Result {
  const { oid, settings = [] } = routine;
  if (analyzer.inlining.has(oid) || settings.some(([name]) => name !== 'search_path')) throw new CannotInline();
  if (!analyzer.mayInline(routine)) throw new CannotInline();
  const authority = new Authority(analyzer.session);
  const path = ownSearchPath(routine, authority.definerOf(routine) ?? authority.current) ?? analyzer.session.searchPath;
  analyzer.inlining.add(oid);
  try {
    return analyzer.underPath(path, () => analyzer.elsewhere(translate));
  } finally {
    analyzer.inlining.delete(oid);
  }
}

/** Gives what `translate` gives, and the objects that it used. */
export function noticingUses<Result>({ used }: Analyzer, translate: () => Result): [Result, number[]] {
  const before = [...used];
  used.clear();
  try {
    return [translate(), [...used]];
  } finally {
    for (const oid of before) used.add(oid);
  }
}

function writtenTable({ statement: { node }, session }: Analyzer): number | undefined {
  const relation = node && Reflect.get(node, kindOf(node)).relation;
  return relation && session.schema.findRelation(relationName(relation), session.searchPath)?.oid;
}

/** A call as an expression; for a set, that of a list. It throws `CannotInline` where the body does not allow it. */
export function inlined(scope: Scope, routine: UserFunction, args: readonly Expr[]): Expr {
  const { analyzer } = scope;
  const isCompiled = routine.language === 'plpgsql';
  let result = constant(routine.returns, null);
  const body = (...values: Expr[]): Sql => {
    result = (isCompiled ? compiledCall : inlinedQuery)(scope, routine, values);
    // DuckDB allows no subquery in the lambda that evaluates a volatile argument once.
    if (result.hasSubquery && args.some(({ facts }) => facts.volatile)) throw new CannotInline();
    if (!routine.strict || values.length === 0) return result.sql;
    const ifGiven = (sql: Sql): Sql =>
      SQL`CASE WHEN ${SQL.join(values, ' IS NOT NULL AND ')} IS NOT NULL THEN ${sql} END`;
    const { exact, scale } = result.facts;
    result = new Expr(ifGiven(result.sql), result.type, {
      exact: exact && ifGiven(exact),
      scale: scale && { ...scale, sql: ifGiven(scale.sql) },
    });
    return result.sql;
  };
  const [sql, used] = noticingUses(analyzer, () => withinRoutine(analyzer, routine, () => sharingIfLong(args, body)));
  // A volatile function sees the rows that its own statement has written so far.
  if (isCompiled && routine.volatility === 'volatile' && used.includes(writtenTable(analyzer) ?? 0))
    throw new CannotInline();
  const isShared = !sql.equals(result.sql);
  if (isShared && result.facts.exact) throw new CannotInline();
  const { exact, scale, estimate, formula } = isShared ? constant(result.type, null).facts : result.facts;
  return derived(sql, result.type, args, { exact, scale, estimate, formula, volatile: analyzer.volatility !== 'none' });
}
