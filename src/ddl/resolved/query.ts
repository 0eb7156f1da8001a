/** A query of the parse tree as parts of a definition's tree. */

import type { CommonTableExpr, Node, SelectStmt } from '@pgsql/types';
import type { Parts } from '../../schema/definition-tree.js';
import { isUnknown } from '../../translate/coercion/casts.js';
import { findRange } from '../../translate/expressions/columns.js';
import { itemsOf, kindOf, namesOf, nodeAs, nodesOf, required } from '../../translate/parse/nodes.js';
import { quoteIfNeeded } from '../../translate/parse/parser.js';
import { setWord } from '../../translate/query/set-operations.js';
import { T } from '../../types/builtin.js';
import type { SqlType } from '../../types/sql-type.js';
import { windowParts } from './calls.js';
import { fromItem } from './from.js';
import { groupList, orderList, type Target, targetKey } from './keys.js';
import { line, listed, memberLine, parts, STEP } from './parts.js';
import { type Outputs, type Place, type QueryState, termAt } from './place.js';
import { memberTerm, starTerms } from './references.js';

const MATERIALIZATIONS: Readonly<Record<string, string>> = {
  CTEMaterializeAlways: 'MATERIALIZED ',
  CTEMaterializeNever: 'NOT MATERIALIZED ',
};
const LOCKS: Readonly<Record<string, string>> = {
  LCS_FORKEYSHARE: 'KEY SHARE',
  LCS_FORSHARE: 'SHARE',
  LCS_FORNOKEYUPDATE: 'NO KEY UPDATE',
  LCS_FORUPDATE: 'UPDATE',
};

const stepIn = (place: Place): Place => ({ ...place, indent: place.indent + STEP });

/** The start of a clause. `place` is that of the clause's expressions. */
const clause = (word: string, { indent }: Place, extra = 0): string => `${line(indent - STEP, extra)} ${word} `;

function commonTable(
  { ctename = '', aliascolnames, ctematerialized = 'CTEMaterializeDefault', ctequery }: CommonTableExpr,
  place: Place,
): Parts {
  return parts(
    quoteIfNeeded(ctename),
    aliascolnames && `(${namesOf(aliascolnames).map(quoteIfNeeded).join(', ')})`,
    ` AS ${MATERIALIZATIONS[ctematerialized] ?? ''}(${line(place.indent)}`,
    query(required(nodeAs(ctequery, 'SelectStmt')), place, { names: 'own' }),
    `${line(place.indent)})`,
  );
}

/** The types of a query's outputs. The union of a recursive query has those of its first part. */
function outputTypes(node: SelectStmt, place: Place): SqlType[] {
  const outputs = place.resolution.trace.outputs.get(node);
  return (
    outputs?.map(({ expr: { type } }) => (isUnknown(type) ? T.text : type)) ?? outputTypes(required(node.larg), place)
  );
}

function targetsOf(node: SelectStmt, place: Place, { types }: Outputs): Target[] {
  const columns = required(place.resolution.trace.outputs.get(node));
  const targets: Target[] = [];
  for (const { val } of nodesOf(node.targetList, 'ResTarget')) {
    const value = required(val);
    const spread = starTerms(value, place);
    for (const term of spread ?? [memberTerm(value, place, types?.[targets.length] ?? T.text)])
      targets.push({ term, node: spread ? undefined : value, name: required(columns[targets.length]).name });
  }
  return targets;
}

function selectList(targets: readonly Target[], { names }: Outputs, { indent }: Place): Parts {
  return targets.flatMap(({ term, name }, index) => {
    const start = index === 0 ? ' ' : `,${memberLine(indent)}`;
    const isNameless = names === 'unseen' && name === '?column?';
    return parts(
      start,
      isNameless ? term.parts : { kind: 'output', parts: term.parts, name: names === 'view' ? index : name },
    );
  });
}

interface Body {
  readonly parts: Parts;
  /** That of the clauses after it. */
  readonly place: Place;
  /** Absent where ORDER BY sees only the outputs. */
  readonly targets?: readonly Target[];
}

function plainSelect(node: SelectStmt, outer: Place, outputs: Outputs): Body {
  const place = { ...stepIn(outer), scope: required(outer.resolution.trace.scopes.get(node)) };
  const from = (node.fromClause ?? []).map((item) => fromItem(item, place).parts);
  const targets = targetsOf(node, place, outputs);
  const distinctOn = (node.distinctClause ?? []).filter(kindOf).map((key) => targetKey(key, node, targets, place));
  const test = (word: string, condition: Node | undefined, extra: number): Parts | undefined =>
    condition && parts(clause(word, place, extra), termAt(condition, place, T.bool).parts);
  const windows = nodesOf(node.windowClause, 'WindowDef').map((window) =>
    parts(`${quoteIfNeeded(window.name ?? '')} AS `, windowParts(window, place)),
  );
  const text = parts(
    ' SELECT',
    node.distinctClause && ' DISTINCT',
    distinctOn.length > 0 && parts(' ON (', listed(distinctOn), ')'),
    selectList(targets, outputs, place),
    from.length > 0 && parts(clause('FROM', place, 2), listed(from, `,${memberLine(place.indent)}`)),
    test('WHERE', node.whereClause, 1),
    node.groupClause &&
      parts(clause('GROUP BY', place, 1), node.groupDistinct && 'DISTINCT ', groupList(node, targets, place)),
    test('HAVING', node.havingClause, 0),
    windows.length > 0 && parts(clause('WINDOW', place, 1), listed(windows)),
  );
  return { parts: text, place, targets };
}

function values(node: SelectStmt, outer: Place, { names }: Outputs): Body {
  const place = { ...stepIn(outer), scope: required(outer.resolution.trace.scopes.get(node)) };
  const types = outputTypes(node, place);
  const rows = (node.valuesLists ?? []).map((row) => {
    const members = itemsOf(row).map((member, index) => memberTerm(member, place, types[index]).parts);
    return parts('(', listed(members, ','), ')');
  });
  const list = parts('VALUES ', listed(rows));
  return { parts: parts(' ', names === 'view' ? { kind: 'values', parts: list } : list), place };
}

const hasOwnClauses = (node: SelectStmt): boolean =>
  Boolean(node.withClause ?? node.sortClause ?? node.limitCount ?? node.limitOffset ?? node.lockingClause);

function setOperation(node: SelectStmt, outer: Place, { names }: Outputs): Body {
  const place = { ...outer, scope: outer.resolution.trace.scopes.get(node) ?? outer.scope };
  const types = outputTypes(node, place);
  const side = (inner: SelectStmt, outputs: Outputs, isNested: boolean): Parts => {
    if (hasOwnClauses(inner)) return parts('(', query(inner, place, outputs), ')');
    if (!isNested) return query(inner, place, outputs);
    return parts(`(${line(place.indent + STEP)}`, query(inner, stepIn(place), outputs), `${line(place.indent)})`);
  };
  const [left, right] = [required(node.larg), required(node.rarg)];
  const nestsLeft = left.larg !== undefined && setWord(left) !== setWord(node);
  const text = parts(
    side(left, { names, types }, nestsLeft),
    nestsLeft && !hasOwnClauses(left) ? ' ' : line(place.indent),
    setWord(node),
    right.larg && !hasOwnClauses(right) ? ' ' : line(place.indent),
    side(right, { names: names === 'view' ? names : 'unseen', types }, right.larg !== undefined),
  );
  return { parts: text, place };
}

function limits({ limitCount, limitOffset, limitOption }: SelectStmt, place: Place): Parts {
  const count = (node: Node): Parts => termAt(node, place, T.int8).parts;
  const offset = limitOffset && parts(clause('OFFSET', place), count(limitOffset));
  if (!limitCount) return parts(offset);
  if (limitOption !== 'LIMIT_OPTION_WITH_TIES')
    return parts(offset, clause('LIMIT', place), nodeAs(limitCount, 'A_Const')?.isnull ? 'ALL' : count(limitCount));
  return parts(offset, clause('FETCH FIRST', place), '(', count(limitCount), ') ROWS WITH TIES');
}

function locks(node: SelectStmt, place: Place): Parts {
  return nodesOf(node.lockingClause, 'LockingClause').flatMap(({ strength = '', lockedRels, waitPolicy }) => {
    const names = nodesOf(lockedRels, 'RangeVar').flatMap(({ relname = '' }) => {
      const item = place.resolution.ranges.get(findRange(place.scope, [relname])?.[1].columns ?? []);
      return item === undefined ? [] : [parts({ kind: 'name', item })];
    });
    return parts(
      `${clause('FOR', place)}${LOCKS[strength]}`,
      names.length > 0 && parts(' OF ', listed(names)),
      waitPolicy === 'LockWaitError' && ' NOWAIT',
    );
  });
}

export function query(node: SelectStmt, around: Place, outputs: Outputs): Parts {
  const state: QueryState = { items: [] };
  const outer = { ...around, query: state };
  const tables = nodesOf(node.withClause?.ctes, 'CommonTableExpr');
  const definitions = tables.map((table) => commonTable(table, stepIn(outer)));
  const body = (node.valuesLists ? values : node.larg ? setOperation : plainSelect)(node, outer, outputs);
  const { place } = body;
  const text = parts(
    tables.length > 0 &&
      parts(node.withClause?.recursive ? ' WITH RECURSIVE ' : ' WITH ', listed(definitions), line(outer.indent)),
    body.parts,
    node.sortClause && parts(clause('ORDER BY', place, 1), orderList(node, body.targets, place)),
    limits(node, place),
    locks(node, place),
  );
  const commonTables = tables.length > 0 ? tables.map(({ ctename = '' }) => ctename) : undefined;
  return [{ kind: 'query', ...state, commonTables, parts: text }];
}
