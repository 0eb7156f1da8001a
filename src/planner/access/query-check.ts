import type { InsertStmt, MergeStmt, Node, RangeVar, SelectStmt, TypeCast, WithClause } from '@pgsql/types';
import type { Relation, Sequence } from '../../schema/model.js';
import type { Privilege } from '../../schema/rights.js';
import { isRelation } from '../../schema/snapshot.js';
import { hasTriggers } from '../../schema/triggers.js';
import {
  findAll,
  itemsOf,
  namesOf,
  nodeAs,
  nodesOf,
  qualifiedName,
  relationName,
} from '../../translate/parse/nodes.js';
import { checkCall } from './calls.js';
import type { Check } from './check.js';
import { columnsRead } from './columns.js';
import { checkDefault, checkDomains, checkNewRows } from './stored-expressions.js';
import { isNode, isRelationName, isStatement, type RowStatement, walk } from './tree.js';

const targetNames = (targets: readonly Node[] | undefined): string[] =>
  nodesOf(targets, 'ResTarget').map(({ name = '' }) => name);

/** Checks that a role may read, write and call all that a parse tree in PostgreSQL's dialect names. */
export class QueryCheck {
  readonly #check: Check;
  /** The WITH queries and transition tables that hide the relations of their names here. */
  readonly #common: ReadonlySet<string>;

  constructor(check: Check, common: Iterable<string> = []) {
    this.#check = check;
    this.#common = new Set(common);
  }

  /** Gives nothing for a catalog's relation, which all may read, or for a name that translation will refuse. */
  find(node: RangeVar | undefined): Relation | Sequence | undefined {
    const found = node && this.#lookUp(node);
    if (found) this.#check.requireUsage(found);
    return found;
  }

  #lookUp(node: RangeVar): Relation | Sequence | undefined {
    const { authority, viewpoint } = this.#check;
    const name = relationName(node);
    const { schema } = authority;
    return schema.findRelation(name, viewpoint.searchPath) ?? schema.findSequence(name, viewpoint.searchPath);
  }

  #isCommon({ schemaname, relname = '' }: RangeVar): boolean {
    return schemaname === undefined && this.#common.has(relname);
  }

  /** Every relation that is named outside a write's target counts as read. */
  tree(clauses: unknown): void {
    const nested: RowStatement[] = [];
    const inFrom = new Set<unknown>();
    walk(clauses, (value) => {
      if (isRelationName(value)) this.#source(value, clauses);
      else if (isStatement(value)) nested.push(value);
      else if (isNode(value, 'FuncCall')) checkCall(this.#check, value.FuncCall, inFrom.has(value));
      else if (isNode(value, 'TypeCast')) this.#cast(value.TypeCast);
      else if (isNode(value, 'RangeFunction'))
        for (const item of value.RangeFunction.functions ?? []) inFrom.add(itemsOf(item)[0]);
      else if (isNode(value, 'SQLValueFunction'))
        this.#check.findings.asksForRole ||= /USER|ROLE|SCHEMA/.test(value.SQLValueFunction.op ?? '');
      return !isStatement(value);
    });
    for (const node of nested) this.#statement(node);
  }

  /** Checks a WITH clause, and gives the check for what it precedes. */
  #after(clause: WithClause | undefined): QueryCheck {
    if (!clause) return this;
    const names = [...this.#common];
    for (const { ctename = '', ctequery, ...others } of nodesOf(clause.ctes, 'CommonTableExpr')) {
      const earlier = new QueryCheck(this.#check, names);
      const query = nodeAs(ctequery, 'SelectStmt');
      names.push(ctename);
      // Only a recursive term can see its own query.
      if (clause.recursive && query?.op === 'SETOP_UNION' && query.rarg) {
        earlier.#select({ ...query, rarg: undefined });
        new QueryCheck(this.#check, names).#after(query.withClause).#select(query.rarg);
      } else earlier.tree(ctequery);
      earlier.tree(others);
    }
    return new QueryCheck(this.#check, names);
  }

  #statement(node: RowStatement): void {
    if ('SelectStmt' in node) this.#select(node.SelectStmt);
    else if ('InsertStmt' in node) this.#after(node.InsertStmt.withClause).#insert(node.InsertStmt);
    else if ('MergeStmt' in node) this.#after(node.MergeStmt.withClause).#merge(node.MergeStmt);
    else if ('UpdateStmt' in node) {
      const { relation, withClause, ...clauses } = node.UpdateStmt;
      this.#update(relation, clauses.targetList);
      this.#read(this.find(relation), relation, clauses, true);
      this.#after(withClause).tree(clauses);
    } else {
      const { relation, withClause, ...clauses } = node.DeleteStmt;
      this.write(relation, 'DELETE');
      this.#read(this.find(relation), relation, clauses, true);
      this.#after(withClause).tree(clauses);
    }
  }

  #select({ intoClause, lockingClause, larg, rarg, withClause, ...clauses }: SelectStmt): void {
    const inner = this.#after(withClause);
    for (const side of [larg, rarg]) if (side) inner.#select(side);
    inner.tree(clauses);
    if (!lockingClause) return;
    const lists = nodesOf(lockingClause, 'LockingClause').map(({ lockedRels }) => nodesOf(lockedRels, 'RangeVar'));
    const tables = findAll(clauses.fromClause, 'RangeVar');
    const nameOf = ({ alias, relname }: RangeVar): string | undefined => alias?.aliasname ?? relname;
    const named = lists.flat().map(nameOf);
    const locksAll =
      lists.some(({ length }) => length === 0) || named.some((name) => !tables.map(nameOf).includes(name));
    for (const table of tables)
      if ((locksAll || named.includes(nameOf(table))) && !inner.#isCommon(table)) this.write(table, 'UPDATE', []);
  }

  #insert({ relation, withClause, ...clauses }: InsertStmt): void {
    const { cols, selectStmt, ...others } = clauses;
    const { action, targetList, infer } = others.onConflictClause ?? {};
    const width = nodeAs(nodeAs(selectStmt, 'SelectStmt')?.valuesLists?.[0], 'List')?.items?.length;
    const table = this.find(relation);
    const all = table?.kind === 'sequence' ? [] : (table?.columns.map(({ name }) => name) ?? []);
    this.write(relation, 'INSERT', cols ? targetNames(cols) : all.slice(0, selectStmt ? width : 0));
    for (const row of nodeAs(selectStmt, 'SelectStmt')?.valuesLists ?? [])
      this.#defaults(table, itemsOf(row), cols ? targetNames(cols) : all);
    if (action === 'ONCONFLICT_UPDATE') this.#update(relation, targetList);
    const keys = nodesOf(infer?.indexElems, 'IndexElem').flatMap(({ name }) => name ?? []);
    if (keys.length > 0) this.write(relation, 'SELECT', keys);
    this.#read(table, relation, others, true);
    this.tree(clauses);
  }

  #merge({ relation, withClause, ...clauses }: MergeStmt): void {
    for (const { commandType, targetList } of nodesOf(clauses.mergeWhenClauses, 'MergeWhenClause')) {
      if (commandType === 'CMD_DELETE') this.write(relation, 'DELETE');
      if (commandType === 'CMD_UPDATE') this.#update(relation, targetList);
      if (commandType === 'CMD_INSERT') this.write(relation, 'INSERT', targetList && targetNames(targetList));
    }
    this.#read(this.find(relation), relation, clauses, false);
    this.tree(clauses);
  }

  #update(node: RangeVar | undefined, targetList: readonly Node[] | undefined): void {
    this.write(node, 'UPDATE', targetNames(targetList));
    this.#defaults(
      this.find(node),
      nodesOf(targetList, 'ResTarget').map(({ val }) => val),
      targetNames(targetList),
    );
  }

  /** For each of the values that is the word DEFAULT. `names` are those of their columns. */
  #defaults(
    table: Relation | Sequence | undefined,
    values: readonly (Node | undefined)[],
    names: readonly string[],
  ): void {
    if (!table || table.kind === 'sequence') return;
    for (const [at, value] of values.entries()) {
      const column = nodeAs(value, 'SetToDefault') && table.columns.find(({ name }) => name === names[at]);
      if (column) checkDefault(this.#check, table, column);
    }
  }

  /** Asks for a privilege on these columns, or on all. */
  write(node: RangeVar | undefined, privilege: Privilege, names?: readonly string[]): void {
    const table = this.find(node);
    if (table) this.writeTo(table, privilege, names);
  }

  writeTo(table: Relation | Sequence, privilege: Privilege, names?: readonly string[]): void {
    const { authority, role, findings } = this.#check;
    authority.require(role, table, privilege, { column: 'any' });
    if (table.kind === 'sequence') return;
    const given = table.columns.filter(({ name }) => names?.includes(name) ?? true);
    for (const { number } of given) authority.require(role, table, privilege, { column: number });
    if (privilege === 'INSERT')
      for (const column of table.columns) if (!given.includes(column)) checkDefault(this.#check, table, column);
    if (privilege === 'INSERT') checkNewRows(this.#check, table, table.columns);
    else if (privilege === 'UPDATE' && given.length > 0) checkNewRows(this.#check, table, given);
    // A trigger that is compiled into the statement may read with another role's rights.
    findings.hidesValues ||= privilege !== 'SELECT' && hasTriggers(table);
    this.#check.use(table, privilege, privilege === 'INSERT' || privilege === 'UPDATE' ? given : undefined);
  }

  #cast({ typeName }: TypeCast): void {
    const { authority, viewpoint } = this.#check;
    const found = authority.schema.findType(qualifiedName(namesOf(typeName?.names)), viewpoint.searchPath);
    if (found) checkDomains(this.#check, found.type);
  }

  #source(node: RangeVar, clauses: unknown): void {
    if (this.#isCommon(node)) return;
    const { compiled = [], isResolved } = this.#check.viewpoint;
    const found = this.find(node);
    this.#check.findings.asksForRole ||= !found;
    this.#read(found, node, clauses, false);
    // A body in stored SQL reads what its names meant when it was copied there.
    for (const held of isResolved || node.schemaname ? [] : compiled.filter(isRelation))
      if (held.name === node.relname && held !== found) this.#read(held, node, clauses, false);
  }

  #read(table: Relation | Sequence | undefined, node: RangeVar | undefined, clauses: unknown, isTarget: boolean): void {
    if (!node || !table) return;
    const { authority, role } = this.#check;
    const hasAll = authority.has(role, table, 'SELECT');
    const columnsOf = (name: RangeVar): string[] => {
      const other = this.#isCommon(name) ? undefined : this.#lookUp(name);
      const isCatalog = this.#check.analyzer.registry.relation(relationName(name), this.#check.analyzer.session);
      const isKnown = other && other.kind !== 'sequence' && !isCatalog && !this.#check.viewpoint.compiled;
      return isKnown ? other.columns.map((column) => column.name) : [];
    };
    const isNeeded = table.kind !== 'sequence' && (!hasAll || isTarget);
    const columns = isNeeded ? columnsRead(table, node, clauses, columnsOf) : [];
    if (isTarget && columns.length === 0) return;
    if (!hasAll)
      for (const column of ['any' as const, ...columns]) authority.require(role, table, 'SELECT', { column });
    if (table.kind !== 'sequence') this.#check.use(table, 'SELECT');
  }
}
