import type { Node } from '@pgsql/types';
import { PgError, unsupported } from '../pg/error.js';
import { canCoerce } from '../translate/coercion/casts.js';
import { kindOf, nodeAs, nodesOf, required } from '../translate/parse/nodes.js';
import type { ParsedStatement } from '../translate/plan.js';
import { declaredType, type Embedded, embedded, isBareSelect } from '../translate/procedural/embedded.js';
import { reportExtra } from '../translate/procedural/extra-checks.js';
import { Namespace } from '../translate/procedural/namespace.js';
import type { CursorDefinition, Name, NameConflict, Source, TypeSpec } from '../translate/procedural/syntax.js';
import type { Binding } from '../translate/routine-host.js';
import { arrayOf, T } from '../types/builtin.js';
import { formatText } from '../types/codec.js';
import { isList } from '../types/codecs/contract.js';
import type { FormatSettings, SqlType, TypedValue } from '../types/sql-type.js';
import type { Outcome, SqlRunner } from './sql-runner.js';
import { asParameter, fieldsOf, firstRow, isRow, nullOf, type Row, rowValue, unified } from './values.js';

export interface Variable {
  readonly type: SqlType;
  readonly notNull?: boolean;
  readonly isConstant?: boolean;
  readonly cursor?: CursorDefinition;
  value: TypedValue;
}

/** As in PostgreSQL, only these statements see the variables. */
const TAKE_VARIABLES = /^(Select|Insert|Update|Delete|Merge|CreateTableAs|Call|Explain|DeclareCursor)Stmt$/;
const MAX_ARRAY_LENGTH = 2 ** 24;

const hasFields = ({ type }: Variable): boolean => isRow(type);

function missingField(record: TypedValue, variable: string | undefined, field: string): PgError {
  return record.type.fields
    ? new PgError('undefined_column', `record "${variable}" has no field "${field}"`)
    : new PgError('object_not_in_prerequisite_state', `record "${variable}" is not assigned yet`);
}

/** Adds the value's parts to `parameters`. DuckDB's client can bind no row. */
function bound(given: TypedValue, parameters: TypedValue[]): Binding {
  const { type, value } = given;
  if (type.fields && value !== null) return { type, members: fieldsOf(given).map((field) => bound(field, parameters)) };
  if (type.oid === T.record.oid && !type.fields) return { type: T.text, value: null };
  return type.fields || type.element?.fields ? { type, value } : parameters.push({ type, value });
}

/** The variables of a running routine. It runs SQL with those variables as parameters. */
export class Frame {
  readonly runner: SqlRunner;
  readonly #conflict: NameConflict;
  #names: Namespace<Variable>;
  /** A trigger's transition tables. */
  tables: ParsedStatement['tables'];

  constructor(runner: SqlRunner, name: string, conflict: NameConflict) {
    this.runner = runner;
    this.#conflict = conflict;
    this.#names = new Namespace(undefined, name);
  }

  get format(): FormatSettings {
    return this.runner.session.format;
  }

  /** Variables that `work` defines hide those of the same name, and go when it ends. */
  async within<Result>(label: string | undefined, work: () => Promise<Result>): Promise<Result> {
    const outer = this.#names;
    this.#names = new Namespace(outer, label);
    try {
      return await work();
    } finally {
      this.#names = outer;
    }
  }

  define(names: readonly (string | undefined)[], variable: Variable): Variable {
    for (const name of names) if (name !== undefined) this.#names.own.set(name, variable);
    return variable;
  }

  variable(name: Name): Variable {
    return this.#path(name)[0];
  }

  has(name: Name): boolean {
    return this.#names.find(name, hasFields) !== undefined;
  }

  typeOf(spec: TypeSpec): Promise<SqlType> {
    return this.runner.analyze((analyzer) =>
      declaredType(analyzer, spec, (name) => this.#names.find(name, () => false)?.[0].type),
    );
  }

  #path(name: Name): [Variable, Name] {
    const found = this.#names.find(name, hasFields);
    if (!found) throw new PgError('syntax_error', `"${name.join('.')}" is not a known variable`);
    return found;
  }

  #read(name: Name): TypedValue | PgError | undefined {
    const [variable, fields = []] = this.#names.find(name, hasFields) ?? [];
    let value = variable?.value;
    for (const wanted of fields) {
      const field = value && fieldsOf(value).find((candidate) => candidate.name === wanted);
      if (value && !field) return missingField(value, name[0], wanted);
      value = field;
    }
    return value;
  }

  runEmbedded({ names, ...statement }: Embedded): Promise<Outcome> {
    const [bindings, parameters]: [Map<string, Binding | PgError>, TypedValue[]] = [new Map(), []];
    for (const name of TAKE_VARIABLES.test(kindOf(statement.node)) ? names : []) {
      const value = bindings.has(name.join('.')) ? undefined : this.#read(name);
      if (value) bindings.set(name.join('.'), value instanceof PgError ? value : bound(value, parameters));
    }
    const variables = { conflict: this.#conflict, bindings };
    const node = this.#withCursorName(statement.node);
    return this.runner.execute({ ...statement, node, variables, tables: this.tables }, parameters);
  }

  /** After WHERE CURRENT OF, a variable stands for the cursor that it names. */
  #withCursorName(node: Node): Node {
    const [update, remove] = [nodeAs(node, 'UpdateStmt'), nodeAs(node, 'DeleteStmt')];
    const written = nodeAs((update ?? remove)?.whereClause, 'CurrentOfExpr')?.cursor_name;
    const variable = written === undefined ? undefined : this.#names.find([written], () => false)?.[0];
    if (variable?.type.oid !== T.refcursor.oid) return node;
    const whereClause = { CurrentOfExpr: { cursor_name: String(variable.value.value) } };
    return update ? { UpdateStmt: { ...update, whereClause } } : { DeleteStmt: { ...remove, whereClause } };
  }

  /** Dynamic SQL sees its own parameters, and no variables. `prefix` goes before the query. */
  async run(source: Source, prefix = ''): Promise<Outcome> {
    if ('sql' in source) return this.runEmbedded(embedded(prefix + source.sql));
    const sql = await this.text(source.text);
    if (sql === undefined) throw new PgError('null_value_not_allowed', 'query string argument of EXECUTE is null');
    const values: TypedValue[] = [];
    for (const parameter of source.using) values.push(await this.value(parameter));
    const parameters: TypedValue[] = [];
    const bindings = new Map(values.map((value, index) => [`$${index + 1}`, bound(value, parameters)]));
    let outcome: Outcome = { rowCount: 0 };
    for (const parsed of await this.runner.parse(prefix + sql)) {
      outcome.rows?.close();
      const takesValues = parsed.node !== undefined && TAKE_VARIABLES.test(kindOf(parsed.node));
      const statement = takesValues
        ? { ...embedded(parsed.text), variables: { conflict: this.#conflict, bindings } }
        : parsed;
      outcome = await this.runner.execute({ ...statement, tables: this.tables }, takesValues ? parameters : values);
    }
    return outcome;
  }

  async value(expression: string): Promise<TypedValue> {
    const statement = embedded(`SELECT ${expression}`);
    const query = required(nodeAs(statement.node, 'SelectStmt'));
    const [target, second] = isBareSelect(query) ? nodesOf(query.targetList, 'ResTarget') : [];
    const isName = !second && nodeAs(target?.val, 'ColumnRef')?.fields?.every((part) => nodeAs(part, 'String'));
    const known = isName ? this.#read(required(statement.names[0])) : undefined;
    if (known instanceof PgError) throw known;
    if (known) return known;
    const outcome = await this.runEmbedded(statement);
    const [first, ...others] = await firstRow(outcome, this.format);
    if (!first || others.length > 0)
      throw new PgError('syntax_error', `query returned ${outcome.columns?.length} columns`);
    if (outcome.rowCount > 1) throw new PgError('cardinality_violation', 'query returned more than one row');
    return first;
  }

  async valueAs(expression: string, type: SqlType): Promise<TypedValue> {
    return this.convert(await this.value(expression), type);
  }

  async text(expression: string): Promise<string | undefined> {
    const { type, value } = await this.value(expression);
    return value === null ? undefined : formatText(type, value, this.format);
  }

  async isTrue(condition: string): Promise<boolean> {
    return (await this.valueAs(condition, T.bool)).value === true;
  }

  /** Converts as an assignment to a column would, or else by way of text. */
  async convert(given: TypedValue, type: SqlType): Promise<TypedValue> {
    const { domain, fields, typmod, oid } = type;
    const isChecked = domain !== undefined || type.element?.domain !== undefined;
    if (given.value === null && !isChecked) return type.oid === T.record.oid && !fields ? given : nullOf(type);
    if (given.type.fields && isRow(type) && !isChecked) return fields ? this.shaped(fieldsOf(given), type) : given;
    if (oid === T.record.oid)
      throw new PgError('datatype_mismatch', 'cannot assign non-composite value to a record variable');
    if (!isChecked && given.type.oid === oid && typmod < 0) return given;
    const isCast = given.type.oid !== oid && canCoerce(given.type, type, 'assignment');
    if (!isChecked && !isCast) return asParameter(given, this.format, type);
    const parameters: TypedValue[] = [];
    const bindings = new Map([['value', { type, converts: bound(given, parameters) }]]);
    const statement = { ...embedded('SELECT value'), variables: { conflict: this.#conflict, bindings } };
    return required((await firstRow(await this.runner.execute(statement, parameters), this.format))[0]);
  }

  /** The values as the fields of `type`, by position. */
  async shaped(row: readonly TypedValue[], type: SqlType): Promise<TypedValue> {
    const fields: Row[number][] = [];
    for (const [index, field] of (type.fields ?? []).entries())
      fields.push({ ...(await this.convert(row[index] ?? nullOf(field.type), field.type)), name: field.name });
    return rowValue(fields, type);
  }

  async assign(name: Name, given: TypedValue): Promise<void> {
    const [variable, fields] = this.#path(name);
    if (variable.notNull && fields.length === 0 && given.value === null) {
      const message = `null value cannot be assigned to variable "${name.at(-1)}" declared NOT NULL`;
      throw new PgError('null_value_not_allowed', message);
    }
    variable.value = await this.#replaced(variable.value, variable.type, fields, given, name);
  }

  async #replaced(
    old: TypedValue,
    type: SqlType,
    [wanted, ...deeper]: Name,
    given: TypedValue,
    name: Name,
  ): Promise<TypedValue> {
    if (wanted === undefined) return this.convert(given, type);
    const row = fieldsOf(old);
    const index = row.findIndex((field) => field.name === wanted);
    const field = row[index];
    if (!field) throw missingField(old, name[0], wanted);
    const value = await this.#replaced(
      field,
      type.fields?.[index]?.type ?? nullOf(field.type).type,
      deeper,
      given,
      name,
    );
    return rowValue(row.with(index, { ...value, name: wanted }), old.type);
  }

  async assignElement(name: Name, subscript: string, given: TypedValue): Promise<void> {
    const array = this.#read(name) ?? this.variable(name).value;
    if (array instanceof PgError) throw array;
    const { element, dimensions = 1 } = array.type;
    if (!element && array.type.oid !== T.jsonb.oid)
      throw new PgError(
        'datatype_mismatch',
        `cannot subscript type ${array.type.name} because it does not support subscripting`,
      );
    if (!element || dimensions > 1) throw unsupported('assignment to a part of this variable');
    const { value: place } = await this.valueAs(subscript, T.int4);
    if (typeof place !== 'number')
      throw new PgError('null_value_not_allowed', 'array subscript in assignment must not be null');
    const items = (isList(array.value) ? array.value : []).map((value): TypedValue => ({ type: element, value }));
    if (place < 1 || (items.length === 0 && place > 1)) throw unsupported('an array whose lower bound is not 1');
    if (place > MAX_ARRAY_LENGTH) throw new PgError('program_limit_exceeded', 'array size exceeds the maximum allowed');
    while (items.length < place) items.push(nullOf(element));
    items[place - 1] = await this.convert(given, nullOf(element).type);
    const { type, value } = unified(items, element, this.format);
    await this.assign(name, { type: arrayOf(type), value });
  }

  /** One variable that is a row takes all the columns. Otherwise each takes one. */
  async assignRow(targets: readonly Name[], row: Row): Promise<void> {
    const [variable, fields] = this.#path(required(targets[0]));
    const isWhole = targets.length === 1 && fields.length === 0 && hasFields(variable);
    if (row.length !== (isWhole ? (variable.type.fields ?? row) : targets).length)
      reportExtra(
        this.runner.session,
        'strict_multi_assignment',
        'number of source and target fields in assignment does not match',
      );
    if (isWhole) return this.assign(required(targets[0]), rowValue(row));
    for (const [index, target] of targets.entries()) await this.assign(target, row[index] ?? nullOf(T.text));
  }
}
