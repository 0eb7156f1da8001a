import type { FuncCall, InsertStmt, MergeStmt, Node, RangeVar, SelectStmt } from '@pgsql/types';
import { type Authority, denied } from '../../schema/authority.js';
import { isExtensionMember } from '../../schema/extensions.js';
import type { Relation, Sequence, UserFunction } from '../../schema/model.js';
import { OID_RANGES } from '../../schema/names.js';
import type { Privilege } from '../../schema/rights.js';
import type { Analyzer } from '../../translate/analyzer.js';
import { findType } from '../../translate/coercion/type-names.js';
import {
  constantText,
  displayName,
  findAll,
  namesOf,
  nodeAs,
  nodesOf,
  qualifiedName,
  relationName,
} from '../../translate/parse/nodes.js';
import { parseExpression, parseName, parsePostgres } from '../../translate/parse/parser.js';
import { columnsRead, isRelationName, walk } from './tree.js';

/** Any one of these privileges will do. */
const SEQUENCE_FUNCTIONS: ReadonlyMap<string, readonly Privilege[]> = new Map([
  ['nextval', ['USAGE', 'UPDATE']],
  ['currval', ['USAGE', 'SELECT']],
  ['pg_sequence_last_value', ['USAGE', 'SELECT']],
  ['setval', ['UPDATE']],
]);

export const uncheckable = (what: string): Error =>
  denied(`permission denied: only a superuser may use ${what}`, 'The server cannot check privileges there.');

const targetNames = (targets: readonly Node[] | undefined): string[] =>
  nodesOf(targets, 'ResTarget').map(({ name = '' }) => name);

/** Checks that one role may read, write and call all that a part of a statement names. */
export class QueryCheck {
  readonly #analyzer: Analyzer;
  readonly #searchPath: readonly string[];
  /** The views and functions that have been entered, with the role for which. */
  readonly #entered: Set<string>;
  /** Within a view, whose names were looked up when it was made. */
  readonly #isStored: boolean;
  readonly authority: Authority;
  readonly role: string;

  constructor(analyzer: Analyzer, authority: Authority, role: string, entered?: Set<string>) {
    this.#analyzer = analyzer;
    this.#isStored = entered !== undefined;
    this.#searchPath = this.#isStored ? [] : analyzer.session.searchPath;
    this.#entered = entered ?? new Set();
    this.authority = authority;
    this.role = role;
  }

  /** Gives nothing for a catalog's relation, which all may read, or for a name that translation will refuse. */
  find(node: RangeVar | undefined): Relation | Sequence | undefined {
    if (!node) return undefined;
    const name = relationName(node);
    const { schema } = this.authority;
    const found = schema.findRelation(name, this.#searchPath) ?? schema.findSequence(name, this.#searchPath);
    if (found && !this.#isStored) this.authority.require(this.role, found.namespace, 'USAGE');
    return found;
  }

  /** Every relation that is named outside a write's target counts as read. `clauses` are those that can name its columns. */
  tree(tree: unknown, clauses: unknown = tree): void {
    const nested: Node[] = [];
    walk(tree, (value) => {
      if (isRelationName(value)) this.#read(value, clauses, false);
      else if (isStatement(value)) nested.push(value);
      else if (isCall(value)) this.#call(value.FuncCall);
      return !isStatement(value);
    });
    for (const node of nested) this.#statement(node);
  }

  #statement(node: Node): void {
    if ('SelectStmt' in node) this.#select(node.SelectStmt);
    else if ('InsertStmt' in node) this.#insert(node.InsertStmt);
    else if ('MergeStmt' in node) this.#merge(node.MergeStmt);
    else if ('UpdateStmt' in node) {
      const { relation, ...clauses } = node.UpdateStmt;
      this.write(relation, 'UPDATE', targetNames(clauses.targetList));
      this.#read(relation, clauses, true);
      this.tree(clauses);
    } else if ('DeleteStmt' in node) {
      const { relation, ...clauses } = node.DeleteStmt;
      this.write(relation, 'DELETE');
      this.#read(relation, clauses, true);
      this.tree(clauses);
    }
  }

  #select({ intoClause, lockingClause, larg, rarg, withClause, ...clauses }: SelectStmt): void {
    for (const side of [larg, rarg]) if (side) this.#select(side);
    this.tree(withClause);
    this.tree(clauses);
    if (!lockingClause) return;
    const lists = nodesOf(lockingClause, 'LockingClause').map(({ lockedRels }) => nodesOf(lockedRels, 'RangeVar'));
    const tables = findAll(clauses.fromClause, 'RangeVar');
    const nameOf = ({ alias, relname }: RangeVar): string | undefined => alias?.aliasname ?? relname;
    const named = lists.flat().map(nameOf);
    const locksAll =
      lists.some(({ length }) => length === 0) || named.some((name) => !tables.map(nameOf).includes(name));
    for (const table of tables) if (locksAll || named.includes(nameOf(table))) this.write(table, 'UPDATE', []);
  }

  #insert({ relation, ...clauses }: InsertStmt): void {
    const { cols, selectStmt, withClause, ...others } = clauses;
    const { action, targetList, infer } = others.onConflictClause ?? {};
    const width = nodeAs(nodeAs(selectStmt, 'SelectStmt')?.valuesLists?.[0], 'List')?.items?.length;
    const table = this.find(relation);
    const all = table?.kind === 'sequence' ? [] : (table?.columns.map(({ name }) => name) ?? []);
    this.write(relation, 'INSERT', cols ? targetNames(cols) : all.slice(0, selectStmt ? width : 0));
    if (action === 'ONCONFLICT_UPDATE') this.write(relation, 'UPDATE', targetNames(targetList));
    const keys = nodesOf(infer?.indexElems, 'IndexElem').flatMap(({ name }) => name ?? []);
    if (keys.length > 0) this.write(relation, 'SELECT', keys);
    this.#read(relation, others, true);
    this.tree(clauses);
  }

  #merge({ relation, ...clauses }: MergeStmt): void {
    for (const { commandType, targetList } of nodesOf(clauses.mergeWhenClauses, 'MergeWhenClause')) {
      if (commandType === 'CMD_DELETE') this.write(relation, 'DELETE');
      if (commandType === 'CMD_UPDATE') this.write(relation, 'UPDATE', targetNames(targetList));
      if (commandType === 'CMD_INSERT') this.write(relation, 'INSERT', targetList && targetNames(targetList));
    }
    this.#read(relation, clauses, false);
    this.tree(clauses);
  }

  /** Asks for a privilege on these columns, or on all. */
  write(node: RangeVar | undefined, privilege: Privilege, names?: readonly string[]): void {
    const table = this.find(node);
    if (!table) return;
    this.authority.require(this.role, table, privilege, { column: 'any' });
    if (table.kind === 'sequence') return;
    for (const { name, number, identity, default: fallback } of table.columns) {
      if (!names || names.includes(name)) this.authority.require(this.role, table, privilege, { column: number });
      else if (privilege === 'INSERT' && fallback && !identity) this.#serial(table, name);
    }
    if (table.kind === 'view') this.view(table, privilege);
  }

  #serial({ oid }: Relation, column: string): void {
    const { sequences } = this.authority.schema;
    const sequence = sequences.find(({ ownedBy }) => ownedBy?.table === oid && ownedBy.column === column);
    if (sequence) this.#requireOne(sequence, ['USAGE', 'UPDATE']);
  }

  #requireOne(sequence: Sequence, privileges: readonly Privilege[]): void {
    if (!privileges.some((privilege) => this.authority.has(this.role, sequence, privilege)))
      throw denied(`permission denied for sequence ${sequence.name}`);
  }

  #read(node: RangeVar | undefined, clauses: unknown, isTarget: boolean): void {
    const table = this.find(node);
    if (!node || !table) return;
    const { authority, role } = this;
    const hasAll = authority.has(role, table, 'SELECT');
    const columns = table.kind === 'sequence' || (hasAll && !isTarget) ? [] : columnsRead(table, node, clauses);
    if (isTarget && columns.length === 0) return;
    if (!hasAll)
      for (const column of ['any' as const, ...columns]) authority.require(role, table, 'SELECT', { column });
    if (table.kind === 'view') this.view(table, 'SELECT');
  }

  /** A view's query runs with its owner's rights. One without an owner lends none. */
  view(view: Relation, privilege: Privilege): void {
    const { authority } = this;
    const { owner = this.role } = authority.rightsOf(view);
    if (authority.isSuperuser(owner) || !this.#enter(`${view.oid} ${privilege} ${owner}`)) return;
    const { definition, dependsOn } = view;
    if (!definition || (!definition.tree && dependsOn.length === 0))
      throw denied(
        `permission denied for ${authority.describe(view)}`,
        'What it reads is not known, so a superuser must own it.',
      );
    const inner = new QueryCheck(this.#analyzer, authority, owner, this.#entered);
    const query = parsePostgres(definition.source);
    const [select, nested] = findAll(query, 'SelectStmt');
    // A write through a view that only lists columns reads nothing.
    const onlyLists = !nested && !select?.whereClause && findAll(query, 'FuncCall').length === 0;
    if (privilege === 'SELECT' || !onlyLists) inner.tree(query);
    for (const source of dependsOn.flatMap((oid) => authority.schema.relationWithOid(oid) ?? [])) {
      authority.require(owner, source, privilege, privilege === 'SELECT' ? { column: 'any' } : {});
      if (source.kind === 'view') inner.view(source, privilege);
    }
  }

  #enter(key: string): boolean {
    return this.#entered.size < this.#entered.add(key).size;
  }

  userFunctions({ funcname }: FuncCall): readonly UserFunction[] {
    return this.authority.schema.findFunctions(qualifiedName(namesOf(funcname)), this.#searchPath);
  }

  #call(call: FuncCall): void {
    const { registry, session } = this.#analyzer;
    const name = qualifiedName(namesOf(call.funcname));
    const own = this.userFunctions(call);
    for (const routine of own) this.#routine(routine);
    const isSystem =
      name.schema === undefined ||
      ['pg_catalog', 'information_schema'].includes(name.schema) ||
      isExtensionMember(session.schema, name.schema, name.name);
    const wanted = SEQUENCE_FUNCTIONS.get(name.name);
    if (wanted) this.#sequenceCall(name.name, call.args?.[0], wanted);
    if (own.length > 0 || (isSystem && registry.overloads(name.name).length > 0)) return;
    const castTo = isSystem && call.args?.length === 1 ? findType(session, name) : undefined;
    // Any other name goes to DuckDB, where it may be a macro, or read files, statistics or the lake's history.
    if (!castTo || castTo.oid >= OID_RANGES.counted)
      throw uncheckable(`${displayName(name)}(), which is not one of PostgreSQL's functions`);
  }

  #sequenceCall(called: string, argument: Node | undefined, wanted: readonly Privilege[]): void {
    const cast = nodeAs(argument, 'TypeCast');
    const text = constantText(namesOf(cast?.typeName?.names).at(-1) === 'regclass' ? cast?.arg : argument);
    // Digits would be taken for an OID.
    const isName = text !== undefined && !/^[\s\d+-]*$/.test(text);
    const sequence = isName && this.authority.schema.findSequence(parseName(text), this.#searchPath);
    if (!sequence) throw uncheckable(`${called}() on anything but the name of a sequence`);
    if (!this.#isStored) this.authority.require(this.role, sequence.namespace, 'USAGE');
    this.#requireOne(sequence, wanted);
  }

  /** A function's body runs with its caller's rights. */
  #routine(routine: UserFunction): void {
    if (!this.#isStored) this.authority.require(this.role, routine.namespace, 'USAGE');
    this.authority.require(this.role, routine, 'EXECUTE');
    if (!this.#enter(`${routine.oid} ${this.role} ${this.#isStored}`)) return;
    if (routine.language || routine.settings?.length)
      throw uncheckable(`${routine.name}(), which is in PL/pgSQL or has a SET clause`);
    for (const { default: source } of routine.parameters) if (source) this.tree(parseExpression(source));
    for (const { stmt } of parsePostgres(routine.body)) {
      if (!stmt || !isStatement(stmt)) throw uncheckable(`${routine.name}(), which does more than read and write rows`);
      this.tree(stmt);
    }
  }
}

const STATEMENTS = ['SelectStmt', 'InsertStmt', 'UpdateStmt', 'DeleteStmt', 'MergeStmt'] as const;

type RowStatement<Kind = (typeof STATEMENTS)[number]> = Kind extends string
  ? Extract<Node, Record<Kind, unknown>>
  : never;

/** Whether it reads or writes rows. */
export const isStatement = (value: object): value is RowStatement => STATEMENTS.some((kind) => kind in value);

const isCall = (value: object): value is { FuncCall: FuncCall } => 'FuncCall' in value;
