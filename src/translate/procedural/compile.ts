/**
 * Turns PL/pgSQL that has no loops or handlers into expressions, by running it on expressions in place of values.
 * An IF runs all its branches, and a variable that they leave different becomes a CASE.
 */

import type { InsertStmt, Node, SelectStmt } from '@pgsql/types';
import { RAISABLE_CLASSES, raiseSql } from '../../engine/raise.js';
import { quoteText } from '../../pg/quote.js';
import { isCondition, SQLSTATE } from '../../pg/sqlstate.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { T } from '../../types/builtin.js';
import type { SqlType } from '../../types/sql-type.js';
import { resolved } from '../coercion/coerce.js';
import { fieldOf, outputText } from '../coercion/text-io.js';
import { constant, derived, Expr } from '../expr.js';
import { selectField } from '../expressions/columns.js';
import { expression } from '../expressions/expression.js';
import { nodeAs, nodesOf, required } from '../parse/nodes.js';
import { isVolatile } from '../query/per-row.js';
import { finish, select } from '../query/select.js';
import { detachedScope, type Scope } from '../scope.js';
import { constantTest } from './constant-tests.js';
import { declaredType, embedded, isBareSelect } from './embedded.js';
import { Namespace } from './namespace.js';
import { type Branch, CASE_SUBJECT, type Name, type Program, type Step, type StepOf } from './syntax.js';
import { CannotInline, converted, typedRow } from './values.js';

/** Each use of a variable repeats its expression, so a long body can grow fast. */
const MAX_VALUE_LENGTH = 100_000;

export interface Slot {
  readonly type: SqlType;
}

type Values = Map<Slot, Expr>;

/** A way out of the body. Of those whose `when` is true or absent, the first is taken. */
export interface Exit {
  readonly when?: Expr;
  /** What RETURN gives; or `failure`, which raises an error. */
  readonly value?: Expr;
  readonly failure?: Sql;
  readonly values: ReadonlyMap<Slot, Expr>;
}

export interface Insertion {
  readonly node: InsertStmt;
  readonly scope: Scope;
  readonly when?: Expr;
}

const membersOf = (record: Expr): Expr[] => record.type.fields?.map((_, index) => fieldOf(record, index)) ?? [];
const isNotTrue = (test: Expr): Expr => derived(SQL`(${test} IS NOT TRUE)`, T.bool, [test]);
const both = (first: Expr | undefined, second: Expr): Expr =>
  first ? derived(SQL`CASE WHEN ${first} THEN ${second} ELSE false END`, T.bool, [first, second]) : second;

/** `CASE WHEN test THEN yes ELSE no END`, field by field for rows. */
export function choice(scope: Scope, test: Expr, yes: Expr, no: Expr): Expr {
  if (yes.sql.equals(no.sql)) return yes;
  const [left, right] = [yes.facts.members, no.facts.members];
  if (yes.type.fields && left && right?.length === left.length)
    return typedRow(
      yes.type,
      left.map((member, index) => choice(scope, test, member, required(right[index]))),
    );
  const [expr, result, defresult] = [1, 2, 3].map((number): Node => ({ ParamRef: { number } }));
  const node = { CaseExpr: { args: [{ CaseWhen: { expr, result } }], defresult } };
  return expression(node, { ...scope, args: [test, yes, no] });
}

export class Compiler {
  readonly #root: Scope;
  readonly #program: Program;
  #names: Namespace<Slot>;
  #values: Values = new Map();
  /** What must be true for the present statement to be reached, apart from earlier exits. */
  #when: Expr | undefined;
  readonly exits: Exit[] = [];
  readonly insertions: Insertion[] = [];

  constructor(scope: Scope, name: string, program: Program) {
    this.#root = scope;
    this.#program = program;
    this.#names = new Namespace(undefined, name);
    this.define(['found'], T.bool, constant(T.bool, false));
  }

  define(names: readonly (string | undefined)[], type: SqlType, value = constant(type, null)): Slot {
    const slot = { type };
    for (const name of names) if (name !== undefined) this.#names.own.set(name, slot);
    this.#values.set(slot, value);
    return slot;
  }

  /** Gives the variables' last values if the end of the body can be reached. */
  run(): ReadonlyMap<Slot, Expr> | undefined {
    return this.#steps([this.#program.block]) ? this.#values : undefined;
  }

  /** It sees the variables as they are now. */
  scope(isReturned = false): Scope {
    const [names, values] = [this.#names, new Map(this.#values)];
    const scope = { ...detachedScope(this.#root, 'SELECT'), args: [] };
    const find = (name: Name): Expr | undefined => {
      const [slot, fields = []] = names.find(name, ({ type }) => type.fields !== undefined) ?? [];
      const value = slot && fields.reduce((row, field) => selectField(scope, row, field), required(values.get(slot)));
      // Another evaluation would give another value.
      if (value?.facts.volatile && !isReturned) throw new CannotInline();
      return value;
    };
    return { ...scope, variables: { conflict: this.#program.conflict, find } };
  }

  #value(text: string, isReturned = false): Expr {
    const scope = this.scope(isReturned);
    const value = expression(this.#node(text), scope);
    if (scope.level.aggregates + scope.level.setFunctions > 0 || value.sql.has('OVER')) throw new CannotInline();
    return value;
  }

  #node(text: string): Node {
    const query = required(nodeAs(embedded(`SELECT ${text}`).node, 'SelectStmt'));
    const [target, second] = nodesOf(query.targetList, 'ResTarget');
    if (!isBareSelect(query) || !target?.val || second) throw new CannotInline();
    return target.val;
  }

  /** These give whether the next statement can be reached. */
  #steps(steps: readonly Step[]): boolean {
    return steps.every((step) => this.#step(step));
  }

  #step(step: Step): boolean {
    switch (step.kind) {
      case 'block':
        return this.#block(step);
      case 'if':
        return this.#branches(step.branches, step.otherwise);
      case 'case':
        return this.#case(step);
      case 'assign':
        if (step.subscript !== undefined) throw new CannotInline();
        this.#assign(step.target, this.#value(step.value));
        return true;
      case 'return':
        return this.#exit({ value: step.value === undefined ? undefined : this.#value(step.value, true) });
      case 'raise':
        return this.#exit({ failure: this.#failure(step) });
      case 'sql':
        this.#statement(step);
        return true;
      default:
        throw new CannotInline();
    }
  }

  #exit(exit: Pick<Exit, 'value' | 'failure'>): false {
    this.exits.push({ ...exit, when: this.#when, values: new Map(this.#values) });
    return false;
  }

  #within(label: string | undefined, work: () => boolean): boolean {
    const outer = this.#names;
    this.#names = new Namespace(outer, label);
    const goesOn = work();
    this.#names = outer;
    return goesOn;
  }

  #block({ label, declarations, body, handlers }: StepOf<'block'>): boolean {
    if (handlers.length > 0) throw new CannotInline();
    return this.#within(label, () => {
      for (const declared of declarations) {
        if (declared.kind === 'cursor' || (declared.kind === 'variable' && declared.notNull)) throw new CannotInline();
        if (declared.kind === 'alias') {
          this.#names.own.set(declared.name, this.#slot(declared.of)[0]);
          continue;
        }
        const type = declaredType(this.#root.analyzer, declared.type, (name) => this.#declaredType(name));
        if (type.domain || (type.oid === T.record.oid && !type.fields)) throw new CannotInline();
        const initial = declared.initial === undefined ? undefined : this.#value(declared.initial);
        this.define([declared.name], type);
        if (initial) this.#assign([declared.name], initial);
      }
      return this.#steps(body);
    });
  }

  #declaredType(name: Name): SqlType | undefined {
    return this.#names.find(name, () => false)?.[0].type;
  }

  #slot(name: Name): [Slot, Name] {
    const found = this.#names.find(name, ({ type }) => type.fields !== undefined);
    if (!found) throw new CannotInline();
    return found;
  }

  #assign(name: Name, value: Expr): void {
    const [slot, [field, deeper]] = this.#slot(name);
    const index = slot.type.fields?.findIndex((candidate) => candidate.name === field) ?? -1;
    const type = field === undefined ? slot.type : slot.type.fields?.[index]?.type;
    // Only a field of NEW is sure to be evaluated.
    const isLost = value.facts.volatile && (name[0] !== 'new' || field === undefined);
    if (!type || deeper !== undefined || isLost || value.sql.text.length > MAX_VALUE_LENGTH) throw new CannotInline();
    const result = converted(this.#root, value, type);
    const members = membersOf(required(this.#values.get(slot)));
    if (members[index]?.facts.volatile) throw new CannotInline();
    this.#values.set(slot, field === undefined ? result : typedRow(slot.type, members.with(index, result)));
  }

  #branches([branch, ...others]: readonly Branch[], otherwise: readonly Step[]): boolean {
    if (!branch) return this.#steps(otherwise);
    const known = constantTest(this.#node(branch.test), required(this.scope().variables).find);
    if (known !== undefined) return known ? this.#steps(branch.body) : this.#branches(others, otherwise);
    const test = converted(this.#root, this.#value(branch.test), T.bool);
    if (test.facts.volatile) throw new CannotInline();
    const [when, before] = [this.#when, this.#values];
    const attempt = (condition: Expr, work: () => boolean): Values | undefined => {
      [this.#when, this.#values] = [both(when, condition), new Map(before)];
      return work() ? this.#values : undefined;
    };
    const yes = attempt(test, () => this.#steps(branch.body));
    // Where the first branch always leaves, its exits come first and need not be ruled out.
    const rest = (): boolean => this.#branches(others, otherwise);
    [this.#when, this.#values] = [when, new Map(before)];
    if (!yes) return rest();
    const no = attempt(isNotTrue(test), rest);
    const merged = (slot: Slot): Expr =>
      no ? choice(this.#root, test, required(yes.get(slot)), required(no.get(slot))) : required(yes.get(slot));
    [this.#when, this.#values] = [when, new Map([...before.keys()].map((slot) => [slot, merged(slot)]))];
    return true;
  }

  #case({ subject, branches, otherwise }: StepOf<'case'>): boolean {
    const options = [['message', "'case not found'"] as const];
    const missed: Step = { kind: 'raise', level: 'exception', condition: 'case_not_found', args: [], options };
    return this.#within(undefined, () => {
      const value = subject === undefined ? undefined : resolved(this.#root, this.#value(subject));
      if (value) this.define([CASE_SUBJECT], value.type, value);
      return this.#branches(branches, otherwise ?? [missed]);
    });
  }

  #failure({ level, condition = 'raise_exception', format, args, options }: StepOf<'raise'>): Sql {
    const [[option, message] = [], second] = options;
    const isPlain = format === undefined ? option === 'message' && !second : option === undefined;
    const isRaisable = isCondition(condition) && RAISABLE_CLASSES.includes(SQLSTATE[condition].slice(0, 2));
    if (level !== 'exception' || !isPlain || !isRaisable) throw new CannotInline();
    const texts = (message === undefined ? args : [message]).map(
      (arg) => SQL`coalesce(${outputText(this.#root, resolved(this.#root, this.#value(arg)))}, '<NULL>')`,
    );
    const pieces = (format ?? '%')
      .split(/(%%?)/)
      .map((piece) => (piece === '%' ? texts.shift() : SQL.constant(quoteText(piece === '%%' ? '%' : piece))));
    return raiseSql(condition, SQL.join(pieces, ' || '));
  }

  #statement({ source, into }: StepOf<'sql'>): void {
    const node = 'sql' in source ? embedded(source.sql).node : undefined;
    const [query, insert] = [nodeAs(node, 'SelectStmt'), nodeAs(node, 'InsertStmt')];
    if (query && into && !into.strict) this.#selectInto(query, into.targets);
    else if (insert && !into && !this.#program.words.has('found')) {
      const when = this.exits.reduce((so, exit) => both(so, isNotTrue(required(exit.when))), this.#when);
      this.insertions.push({ node: insert, scope: this.scope(), when });
    } else throw new CannotInline();
  }

  /** One value only: two subqueries might pick different rows. */
  #selectInto(node: SelectStmt, [target, second]: readonly Name[]): void {
    const scope = this.scope();
    const query = select(node, scope);
    const { sql, columns } = finish(scope, query);
    const [column] = columns;
    const [slot, fields] = this.#slot(required(target));
    const isInexact = isVolatile(sql) || query.columns.some(({ expr }) => expr.facts.volatile || expr.facts.exact);
    if (!column || second || isInexact || node.lockingClause || (slot.type.fields && fields.length === 0))
      throw new CannotInline();
    scope.analyzer.subqueries++;
    this.#assign(required(target), new Expr(SQL`(SELECT c1 FROM (${sql}) LIMIT 1)`, column.type));
    this.#assign(['found'], new Expr(SQL`EXISTS (${sql})`, T.bool));
  }
}
