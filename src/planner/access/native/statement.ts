/** A statement in DuckDB's dialect is checked by its text before it is bound, and again by DuckDB's plan for it. */

import { PRIVATE_CATALOG, TEMP_CATALOG } from '../../../engine/api.js';
import { explained, fromVerb } from '../../../engine/syntax/statements.js';
import { syntaxOf, type Token } from '../../../engine/syntax/tokens.js';
import { PgError } from '../../../pg/error.js';
import { DATABASE, denied } from '../../../schema/authority.js';
import type { Relation } from '../../../schema/model.js';
import type { Privilege } from '../../../schema/rights.js';
import type { Analyzer } from '../../../translate/analyzer.js';
import { type NativeAnalysis, type TableUse, targetOf } from '../../native/analysis.js';
import { type Check, uncheckable } from '../check.js';
import { newCheck } from '../checkers.js';
import { QueryCheck } from '../query-check.js';
import { checkTableFunction } from './calls.js';
import { builtinsOf, macrosNamed } from './engine-facts.js';
import { engineSchemaOf, folded, lastPart, refuseServerName } from './names.js';
import { NativeText } from './text.js';

const QUERY = /^(?:select|from|with|values|table|\(|pivot\w*|unpivot|describe|desc|show|summarize)$/;
const WRITE = /^(?:insert|update|delete|merge|truncate|copy)$/;
/** DuckDB's kind of statement for each verb but those of queries. */
const KINDS: Readonly<Record<string, string>> = {
  ...{ insert: 'INSERT', update: 'UPDATE', delete: 'DELETE', truncate: 'DELETE', merge: 'MERGE_INTO', copy: 'COPY' },
  ...{ create: 'CREATE', alter: 'ALTER', drop: 'DROP', call: 'CALL', pragma: 'PRAGMA', set: 'SET', reset: 'SET' },
};
const RELATION_DEFINITION = /^(?:create (?:or replace )?(?:temp\w* )?(?:table|view)|alter table) /;
const OTHER_DEFINITION =
  /^(?:create (?:or replace )?(?<temporary>temp\w* )?|drop )(?<kind>macro|function|schema|type|sequence)(?: table)?(?: if(?: not)? exists)?(?= )/;

function privilegesFor(verb: string, words: readonly string[]): Privilege[] {
  const follows = (first: string, second: string): boolean =>
    words.some((word, at) => word === first && words[at + 1] === second);
  if (verb === 'truncate') return ['TRUNCATE'];
  if (verb === 'update' || verb === 'delete') return [verb === 'update' ? 'UPDATE' : 'DELETE', 'SELECT'];
  if (verb === 'merge')
    return [
      ...(['INSERT', 'UPDATE', 'DELETE'] as const).filter((action) => follows('then', action.toLowerCase())),
      'SELECT',
    ];
  if (follows('or', 'replace') || follows('do', 'update')) return ['INSERT', 'UPDATE', 'SELECT'];
  return words.includes('returning') || follows('on', 'conflict') ? ['INSERT', 'SELECT'] : ['INSERT'];
}

export class NativeStatement {
  readonly #check: Check;
  readonly #text: NativeText;
  readonly #head: readonly Token[];
  readonly #words: readonly string[];
  /** The tables whose rows it has been allowed to change. */
  #written: readonly Relation[] = [];
  #definesRelation = false;

  /** It throws if the text names something that the role may not use so. */
  constructor(analyzer: Analyzer, sql: string) {
    this.#check = newCheck(analyzer, { isNative: true });
    this.#text = new NativeText(this.#check, sql);
    const { tokens } = this.#text;
    const explain = explained(tokens);
    this.#head = fromVerb(explain?.statement ?? tokens);
    this.#words = this.#head.map(syntaxOf);
    this.#check.findings.showsStatistics = explain !== undefined;
    if (explain && !QUERY.test(this.#words[0] ?? '') && !WRITE.test(this.#words[0] ?? ''))
      throw uncheckable('this EXPLAIN');
    this.#checkText();
    this.#check.findings.conclude();
  }

  #checkText(): void {
    const [text, words] = [this.#text, this.#words];
    const [verb = '', second] = words;
    const opening = `${words.slice(0, 9).join(' ')} `;
    const isExport = verb === 'copy' && words.includes('to');
    if (isExport && words.includes('from')) throw uncheckable('this kind of COPY');
    // A PIVOT reads its columns' values while it is bound, and a view is checked without a plan when it is read.
    const hasPlan = !text.tokens.some((token) => syntaxOf(token).startsWith('pivot'));
    if (hasPlan && (QUERY.test(verb) || verb === 'insert' || /^create (?:\w+ ){0,3}table /.test(opening)))
      text.unsettled = new Set();
    if (QUERY.test(verb) || isExport || verb === 'call' || (/^(?:re)?set$/.test(verb) && second === 'variable'))
      text.checkAll();
    else if (verb === 'pragma') this.#pragma();
    else if (WRITE.test(verb)) this.#write(verb);
    else if (RELATION_DEFINITION.test(opening)) this.#relationDefinition(verb);
    else this.#otherDefinition(opening);
  }

  #pragma(): void {
    const args = this.#text.argumentsAt(2);
    if (this.#head.length > 2 && this.#words[2] !== '(') throw uncheckable('this PRAGMA');
    checkTableFunction(this.#check, { name: `pragma_${this.#head[1]?.value}`, args: () => args });
    this.#text.checkAll(this.#head[1]);
  }

  #target(): Token {
    const target = targetOf(this.#head);
    if (!target) throw uncheckable('this kind of statement');
    refuseServerName(this.#check, target.value);
    return target;
  }

  #existing(target: Token): readonly Relation[] {
    const tables = this.#text.relationsAt(target);
    if (tables.length === 0) throw new PgError('undefined_table', `relation "${target.value}" does not exist`);
    if (syntaxOf(target) === 'only') throw uncheckable('ONLY in this statement');
    for (const table of tables) this.#check.requireUsage(table);
    return tables;
  }

  #write(verb: string): void {
    const check = this.#check;
    const target = this.#target();
    this.#written = this.#existing(target);
    for (const table of this.#written)
      for (const privilege of privilegesFor(verb, this.#text.tokens.map(syntaxOf))) {
        check.authority.require(check.role, table, privilege);
        // Which columns it leaves to their defaults is not known.
        new QueryCheck(check).writeTo(table, privilege, privilege === 'INSERT' ? [] : undefined);
      }
    this.#text.checkAll(target);
  }

  #relationDefinition(verb: string): void {
    const check = this.#check;
    const target = this.#target();
    const words = this.#text.tokens.map(syntaxOf);
    if (words.includes('references') || (verb === 'alter' && words.includes('rename')))
      throw uncheckable("REFERENCES and RENAME in DuckDB's dialect");
    if (verb === 'alter') this.#written = this.#existing(target);
    for (const table of this.#written) {
      check.authority.requireOwner(check.role, table);
      check.findings.reached.add(table.oid);
    }
    this.#definesRelation = verb === 'create';
    this.#text.checkAll(target);
    const isQuery = verb === 'create' && this.#words.includes('as');
    if (check.findings.callsMacro && !isQuery) throw uncheckable("a macro in a table's definition");
  }

  /** Such objects have no owner, so a role makes them only where nobody else can reach them. */
  #otherDefinition(opening: string): void {
    const { authority, role, analyzer } = this.#check;
    const match = OTHER_DEFINITION.exec(opening);
    const target = match && this.#head[match[0].split(' ').length];
    if (!target) throw uncheckable('this kind of statement');
    const { temporary, kind } = match.groups ?? {};
    const [name, isMacro] = [folded(target.value), kind === 'macro' || kind === 'function'];
    const isOwnDatabase = authority.schema.defaultCatalog !== PRIVATE_CATALOG && role === analyzer.session.user;
    const isQualified = this.#text.source(target).toLowerCase().startsWith(`${PRIVATE_CATALOG}.`);
    const isPrivate =
      isOwnDatabase && isQualified && authority.schema.namespaces.some(({ catalog }) => catalog === PRIVATE_CATALOG);
    const isDrop = this.#words[0] === 'drop';
    const macros = isMacro ? macrosNamed(this.#check, lastPart(name)) : [];
    const dropsTemporary = isDrop && !name.includes('.') && macros.every(({ catalog }) => catalog === TEMP_CATALOG);
    if (!isPrivate && !(isMacro && (temporary || dropsTemporary)))
      throw denied(
        `permission denied: only a superuser may define a ${kind} in DuckDB's dialect there`,
        isMacro
          ? 'Make it TEMP, or put it in the database "private", or use CREATE FUNCTION.'
          : "Use PostgreSQL's syntax.",
      );
    if (temporary) authority.require(role, DATABASE, 'TEMPORARY');
    this.#text.checkAll(target);
    if (isMacro && !isDrop)
      this.#newMacro(
        lastPart(name),
        macros.map(({ catalog }) => catalog),
      );
  }

  /** DuckDB finds a temporary macro before any other function, even in views and in the server's own SQL. */
  #newMacro(name: string, catalogs: readonly string[]): void {
    const { values, tables, keywords } = builtinsOf(this.#check);
    const isTaken =
      [values, tables, keywords].some((names) => names.has(name)) ||
      catalogs.some((catalog) => catalog !== TEMP_CATALOG && catalog !== PRIVATE_CATALOG);
    if (isTaken || !/^[a-z]\w*$/.test(name))
      throw denied(`permission denied to name a macro "${name}"`, 'It could hide another function.');
    if (this.#check.findings.reached.size > 0) throw uncheckable('a macro that reads a table');
  }

  /** The plan has the last word: it must use no table that the text did not account for. */
  checkPlan(analysis: NativeAnalysis): void {
    const { scans, writes, replaces } = analysis;
    const { findings } = this.#check;
    const { kind } = analysis.runs ?? analysis;
    if (!['SELECT', 'EXPLAIN', KINDS[this.#words[0] ?? '']].includes(kind)) throw uncheckable('this kind of statement');
    for (const { relation, name } of scans ?? [])
      if (!findings.readsUnknown && !(relation && findings.reached.has(relation.oid)))
        throw denied(`permission denied for table ${name}`);
    for (const table of this.#text.unsettled ?? []) this.#settle(table, analysis);
    if (this.#definesRelation) this.#checkNew(writes === 'any' ? undefined : writes[0], replaces);
    else if (writes === 'any') {
      if (this.#written.length > 0) throw uncheckable('this way to name the table of a write');
    } else if (!/^(?:create|drop)$/.test(this.#words[0] ?? ''))
      for (const { relation, name } of writes)
        if (!this.#written.some(({ oid }) => oid === relation?.oid))
          throw denied(`permission denied for table ${name}`);
  }

  #settle(table: Relation, { scans }: NativeAnalysis): void {
    const check = this.#check;
    const { authority, role } = check;
    if (!scans) authority.require(role, table, 'SELECT');
    for (const { relation, columns } of scans ?? []) {
      if (relation?.oid !== table.oid) continue;
      check.requireUsage(table);
      authority.require(role, table, 'SELECT', { column: 'any' });
      for (const name of columns) {
        // A virtual column, which `count(*)` reads, holds none of the table's values.
        const column = name === undefined ? 'any' : table.columns.find((candidate) => candidate.name === name)?.number;
        authority.require(role, table, 'SELECT', { column });
      }
    }
  }

  #checkNew(target: TableUse | undefined, replaces: boolean): void {
    const { authority, role } = this.#check;
    const namespace = authority.schema.namespaces.find(
      (one) =>
        target &&
        folded(one.catalog) === folded(target.catalog) &&
        folded(engineSchemaOf(one)) === folded(target.schema),
    );
    if (!target || !namespace) throw uncheckable('this definition');
    authority.require(role, namespace, 'CREATE');
    const { relation: old } = target;
    if (!old || !replaces) return;
    authority.require(role, namespace, 'USAGE');
    // Or anyone could make an open view say something else, with its readers' rights.
    if (old.kind === 'view' ? !authority.owns(role, old) : !authority.mayChange(role, old))
      throw denied(`must be owner of ${authority.describe(old)}`);
  }
}
