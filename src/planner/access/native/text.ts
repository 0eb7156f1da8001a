/**
 * Checks what a text in DuckDB's dialect names, before DuckDB binds it. Any name or string that a relation goes by counts as reading
 * it. Where the role may not, DuckDB's parser is asked whether the name stands for a table: `FROM ONLY pay` parses, and
 * `SELECT ONLY pay` does not.
 */

import { isName, syntaxOf, type Token, tokensOf } from '../../../engine/syntax/tokens.js';
import { PgError } from '../../../pg/error.js';
import { denied } from '../../../schema/authority.js';
import type { Relation } from '../../../schema/model.js';
import { MARK } from '../../../schema/names.js';
import { parseName } from '../../../translate/parse/parser.js';
import { closingOf, commonTables, tableReferences } from '../../native/table-references.js';
import { requireOnSequence } from '../calls.js';
import { type Check, uncheckable } from '../check.js';
import { type Argument, checkNativeCall, checkTableFunction } from './calls.js';
import { builtinsOf, parses } from './engine-facts.js';
import { checkHistory } from './history.js';
import { lastPart, refuseServerName, refuseServerText, relationsNamed } from './names.js';

/** A table follows these, where ONLY cannot stand. */
const BEFORE_TABLE = /^(?:describe|desc|show|summarize|copy|binary|only|\.)$/;
/** No table can follow these. */
const BEFORE_VALUE = /^(?:select|as|by|where|and|or|=|\[)$/;
/** DuckDB's own views. Those of `pg_catalog` that are not listed show only what PostgreSQL shows to all. */
const SYSTEM_VIEW = /^(?:duckdb_\w+|pragma_\w+|pg_settings|pg_sequences?|pg_prepared_statements)$/;
/** The word may be a keyword, as in `1FROM`. */
const NUMBER_WITH_WORD = /^\d(?![\d_.]*(?:e[\d_]*)?$)/i;
/** Each costs a parse of the whole text. */
const MAX_QUESTIONS = 200;

function argumentOf(tokens: readonly Token[]): Argument {
  const [first, second, third] = tokens;
  const sign = syntaxOf(second) + syntaxOf(third);
  const skipped = !isName(first) ? 0 : sign === '=>' || sign === ':=' ? 3 : syntaxOf(second) === '=' ? 2 : 0;
  const name = skipped > 0 ? first?.value : undefined;
  const [only, more] = tokens.slice(skipped);
  if (!only || more) return { name };
  const { value } = only;
  return isName(only) ? { name, word: value } : { name, constant: value };
}

export class NativeText {
  readonly #check: Check;
  readonly #sql: string;
  /** Present for a view's or a macro's text. */
  readonly #home: string | undefined;
  #questions = 0;
  readonly tokens: readonly Token[];
  /** If set, it gathers the tables for which the role has less than SELECT on the whole, for DuckDB's plan to settle. */
  unsettled: Set<Relation> | undefined;

  constructor(check: Check, sql: string, home?: string) {
    this.#check = check;
    this.#sql = sql;
    this.#home = home;
    this.tokens = tokensOf(sql);
  }

  source({ start, end }: Token): string {
    return this.#sql.slice(start, end);
  }

  relationsAt({ value }: Token): readonly Relation[] {
    return relationsNamed(this.#check.authority.schema, value, this.#home);
  }

  /** `target` is the name of what the statement writes or defines, which is not read for that. */
  checkAll(target?: Token): void {
    for (const [at, token] of this.tokens.entries()) {
      this.#refuseMisreading(token, at);
      if (token.kind === 'symbol') continue;
      if (token.kind !== 'string' || MARK.test(token.value)) refuseServerName(this.#check, token.value);
      refuseServerText(this.#check, token.value);
      if (token === target) continue;
      if (isName(token) && this.#syntax(at + 1) === '(') this.#call(token, at);
      this.#name(token, at);
    }
    this.#timeTravel();
  }

  argumentsAt(open: number): Argument[] {
    const lists: Token[][] = [[]];
    let depth = 0;
    for (const token of this.#syntax(open) === '(' ? this.tokens.slice(open + 1, closingOf(this.tokens, open)) : []) {
      const syntax = syntaxOf(token);
      depth += Number(/^[([{]$/.test(syntax)) - Number(/^[)\]}]$/.test(syntax));
      if (depth === 0 && syntax === ',') lists.push([]);
      else lists.at(-1)?.push(token);
    }
    return lists.filter(({ length }) => length > 0).map(argumentOf);
  }

  #syntax(at: number): string {
    return syntaxOf(this.tokens[at]);
  }

  #refuseMisreading({ kind, value, start }: Token, at: number): void {
    const isEscaped = kind !== 'word' && kind !== 'symbol' && /^u&['"]$/i.test(this.#sql.slice(start - 2, start + 1));
    const isSecondStatement = this.#syntax(at - 1) === ';' && this.#syntax(at) !== ';';
    const isUnclear = kind === 'unclear' || (kind === 'symbol' && NUMBER_WITH_WORD.test(value));
    if ((isUnclear || isEscaped || isSecondStatement) && !this.#check.isSuperuser)
      throw uncheckable("text that DuckDB's scanner may read in another way");
  }

  /** Whether the text parses with a word put before one token, and without the text from that token's end to `resume`. */
  #parsesWith(word: string, { start, end }: Token, resume = end): boolean {
    const sql = this.#sql;
    if (++this.#questions > MAX_QUESTIONS)
      throw new PgError('statement_too_complex', 'the statement has too many names that could be those of tables', {
        hint: "Write it in PostgreSQL's dialect.",
      });
    if (!parses(this.#check, sql)) throw uncheckable("text that DuckDB's parser does not accept");
    return parses(this.#check, `${sql.slice(0, start)} ${word} ${sql.slice(start, end)} ${sql.slice(resume)}`);
  }

  #isTable(token: Token, at: number): boolean {
    const before = this.#syntax(at - 1);
    if (BEFORE_TABLE.test(before) || (before === '(' && this.#syntax(at - 2) === 'only')) return true;
    if (BEFORE_VALUE.test(before) && this.#syntax(at - 2) !== '.') return false;
    // `pay *` is an old way to write a table, which cannot follow ONLY.
    return this.#parsesWith('ONLY', token, this.#syntax(at + 1) === '*' ? this.tokens[at + 1]?.end : token.end);
  }

  #name(token: Token, at: number): void {
    const check = this.#check;
    const isSystemView = SYSTEM_VIEW.test(lastPart(token.value)) && this.#syntax(at + 1) !== '(';
    const relations = this.relationsAt(token);
    if (relations.length === 0 && !isSystemView && !/duckgres_/i.test(token.value)) return;
    try {
      refuseServerName(check, token.value);
      if (isSystemView) checkTableFunction(check, { name: token.value, args: () => [] });
      for (const relation of relations) this.#read(relation, token);
    } catch (error) {
      if (!(error instanceof PgError) || this.#isTable(token, at)) throw error;
    }
  }

  #read(relation: Relation, token: Token): void {
    const { authority, role } = this.#check;
    const isPlain = relation.kind !== 'view' && !relation.partitionOf;
    const mayBeSettled =
      this.unsettled &&
      isPlain &&
      !authority.has(role, relation, 'SELECT') &&
      (authority.has(role, relation, 'SELECT', { column: 'any' }) ||
        commonTables(this.tokens).includes(token.value.toLowerCase()));
    if (mayBeSettled) {
      this.unsettled?.add(relation);
      this.#check.use(relation, 'SELECT');
    } else this.#check.readWhole(relation);
  }

  #call(token: Token, at: number): void {
    const check = this.#check;
    const args = (): Argument[] => this.argumentsAt(at + 1);
    if (this.#isOurNextval(token, at)) return;
    checkNativeCall(check, {
      name: token.value,
      isReserved: token.kind === 'word' && builtinsOf(check).reserved.has(syntaxOf(token)),
      args,
      isValue: () => this.#parsesWith('1 +', token),
      isInFrom: () => this.#syntax(at - 1) === 'call' || this.#parsesWith('LATERAL', token),
    });
  }

  /** Such a call in a statement is rewritten to take from the server's own sequence. */
  #isOurNextval(token: Token, at: number): boolean {
    const check = this.#check;
    const argument = this.tokens[at + 2];
    const isPlain = argument && this.source(argument) === `'${argument.value}'`;
    if (syntaxOf(token) !== 'nextval' || this.#home !== undefined || !isPlain || this.#syntax(at + 3) !== ')')
      return false;
    const sequence = check.authority.schema.findSequence(parseName(argument.value), check.viewpoint.searchPath);
    if (!sequence) return false;
    check.requireUsage(sequence);
    requireOnSequence(check, sequence, ['USAGE', 'UPDATE']);
    return true;
  }

  #timeTravel(): void {
    const { tokens } = this;
    const check = this.#check;
    for (const [at, token] of tokens.entries()) {
      if (syntaxOf(token) !== 'at' || this.#syntax(at + 1) !== '(') continue;
      const name = tableReferences(tokens).find(({ version }) => version?.[0] === token)?.name;
      const isKnown = name && this.#home === undefined && !check.readsAllData && this.#parsesWith('ONLY', name);
      if (!isKnown && !check.readsAllData)
        throw denied('permission denied for time travel in this place', 'It needs pg_read_all_data.');
      const [version] = this.argumentsAt(at + 1);
      const number = version?.name?.toLowerCase() === 'version' ? version.constant : undefined;
      checkHistory(check, name ? this.relationsAt(name) : [], [number]);
    }
  }
}
