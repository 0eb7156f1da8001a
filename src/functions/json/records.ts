/** JSON objects as records: `json_to_record`, `json_populate_record` and their like. */

import { PgError, unsupported } from '../../pg/error.js';
import { quoteName } from '../../pg/quote.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { withinDomains } from '../../translate/coercion/domains.js';
import { fieldOf } from '../../translate/coercion/text-io.js';
import { evaluatedOnce } from '../../translate/evaluate-once.js';
import { constant, Expr, mapList, sharing } from '../../translate/expr.js';
import { type Call, type Emitter, hostFunction, type Library, scalar, setReturning } from '../../translate/library.js';
import { arrayOf, T, traitsOf } from '../../types/builtin.js';
import { memberType, otherDimensions } from '../../types/literal.js';
import type { Field, SqlType } from '../../types/sql-type.js';
import { memberNames, recordOf } from '../../types/storage.js';
import { withoutDomain } from '../../types/user-types.js';
import { asText, fail, textExpr } from '../shorthand.js';
import { isHeldAsJson, keyStep, textAt } from './constant-path.js';
import { arrayElements } from './members.js';

/** SQL for a JSON value: its own text, or with `unquoted` a string's contents. It is NULL where there is none. */
type Reader = (unquoted: boolean) => Sql;

const byHost = (json: Expr, path: readonly string[], unquoted: boolean): Sql =>
  SQL`duckgres_json_get(${json}, [${SQL.join(path.map((key) => constant(T.text, key)))}], '{', ${unquoted})`;

function readerAt(json: Expr, ...path: string[]): Reader {
  const step = path[0] === undefined ? undefined : keyStep(path[0]);
  return (unquoted) =>
    unquoted && step && isHeldAsJson(json)
      ? textAt(json, [step], (of) => byHost(asText(of), path, true))
      : byHost(asText(json), path, unquoted);
}

const itemsOf = (array: Expr, unquoted: boolean): Sql => SQL`duckgres_json_members(${array}, '[', ${unquoted})`;
const withoutJsonNull = (json: Sql | Expr): Expr => textExpr(SQL`nullif(${json}, 'null')`);
const isContainer = (type: SqlType): boolean => type.element !== undefined || type.fields !== undefined;

function fromText(call: Call, text: Sql, type: SqlType): Sql {
  // An explicit cast would cut a string that is too long.
  if ((type.element ?? type).category !== 'S') return call.fit(textExpr(text), type, 'explicit').sql;
  return call.fit(
    type.element ? call.cast(textExpr(text), arrayOf(T.text, type.dimensions)) : textExpr(text),
    type,
    'assignment',
  ).sql;
}

function arrayFrom(call: Call, json: Expr, type: SqlType): Sql {
  const member = memberType(type);
  if (isContainer(member) || traitsOf(member).isJson) {
    const convert = (item: Expr): Sql =>
      member.element
        ? arrayFrom(call, item, member)
        : valueFrom(call, (unquoted) => (unquoted ? readerAt(item)(true) : item.sql), member);
    return mapList(itemsOf(json, false), T.text, convert);
  }
  return mapList(itemsOf(json, true), T.text, (item) => fromText(call, item.sql, member));
}

/** A field that the object lacks keeps its value from `base`. */
function fieldFrom(call: Call, object: Expr, { name, type }: Field, index: number, base: Expr | undefined): Sql {
  const [read, old] = [readerAt(object, name), base && fieldOf(base, index)];
  const given = valueFrom(call, read, type, old);
  return old ? SQL`CASE WHEN ${read(false)} IS NULL THEN ${old} ELSE ${given} END` : given;
}

function recordFrom(call: Call, object: Expr, { fields = [] }: SqlType, base: Expr | undefined): Sql {
  const names = memberNames(fields).map(quoteName);
  return SQL`{${SQL.join(fields.map((field, index) => SQL`${names[index]}: ${fieldFrom(call, object, field, index, base)}`))}}`;
}

const NOT_AN_OBJECT = fail('invalid_parameter_value', 'cannot make a record of a JSON array or scalar');

/** A string is read as the type's text, whatever the type. */
function valueFrom(call: Call, read: Reader, type: SqlType, base?: Expr): Sql {
  if (traitsOf(type).isJson)
    return call.fit(new Expr(SQL`CAST(${withoutJsonNull(read(false))} AS JSON)`, T.json), type, 'explicit').sql;
  if (!isContainer(type)) return fromText(call, read(true), type);
  const plain = withoutDomain(type);
  const sql = evaluatedOnce(withoutJsonNull(read(false)), (json) => {
    const isText = SQL`WHEN starts_with(${json}, '"') THEN ${fromText(call, readerAt(json)(true), plain)}`;
    if (type.fields)
      return SQL`CASE ${isText} WHEN starts_with(${json}, '{') THEN ${recordFrom(call, json, plain, base)} WHEN ${json} IS NOT NULL THEN ${NOT_AN_OBJECT} END`;
    return SQL`CASE ${isText} ELSE ${arrayFrom(call, textExpr(SQL`duckgres_json_array(${json}, ${type.dimensions ?? 1})`), plain)} END`;
  });
  return withinDomains(new Expr(sql, plain), type).sql;
}

const ifObject = (json: Expr, result: Sql): Sql =>
  SQL`CASE WHEN NOT starts_with(${json}, '{') AND NOT regexp_matches(${json}, '^\\s*\\{') THEN ${NOT_AN_OBJECT} ELSE ${result} END`;

function records(call: Call, json: Expr, type: SqlType, many: boolean, base?: Expr): Expr {
  const text = isHeldAsJson(json) && !many ? json : asText(json);
  const record = (object: Expr): Sql =>
    withinDomains(new Expr(ifObject(object, recordFrom(call, object, type, base)), withoutDomain(type)), type).sql;
  if (many) return new Expr(mapList(itemsOf(text, false), T.text, record), type);
  const fields = (): Expr[] =>
    (type.fields ?? []).map(
      (field, index) =>
        new Expr(
          sharing([text], (object) => ifObject(object, fieldFrom(call, object, field, index, base))),
          field.type,
        ),
    );
  return new Expr(sharing([text], record), type, {
    fields: type.domain || json.facts.volatile || base?.facts.volatile ? undefined : fields,
  });
}

function definedType({ columnDefinitions }: Call): SqlType {
  if (!columnDefinitions) throw unsupported('a record without a column definition list');
  return recordOf(columnDefinitions);
}

function populated(many: boolean): Emitter {
  return (call, base, json) => {
    const { type } = base;
    if (!type.fields && type.oid !== T.record.oid)
      throw new PgError('datatype_mismatch', 'the first argument must be a row type');
    return records(
      call,
      json,
      type.fields ? type : definedType(call),
      many,
      base.facts.constant === null || !type.fields ? undefined : base,
    );
  };
}

const malformed = (message: string): PgError => new PgError('invalid_text_representation', message);

/** The length of each dimension, which the first element at each depth decides. */
function lengthsOf(array: string): number[] {
  const items = arrayElements(array);
  if (!items[0]?.startsWith('[')) return [items.length];
  const shapes = items.map((item) => {
    if (!item.startsWith('[')) throw malformed('expected JSON array');
    return lengthsOf(item);
  });
  if (shapes.some((shape) => shape.join() !== shapes[0]?.join())) throw malformed('malformed JSON array');
  return [items.length, ...(shapes[0] ?? [])];
}

export const JSON_RECORDS: Library = {
  routines: ['json', 'jsonb'].flatMap((type) => [
    scalar(`${type}_to_record(${type}) record`, (call, json) => records(call, json, definedType(call), false)),
    scalar(`${type}_populate_record(anyelement, ${type}) anyelement`, populated(false)),
    setReturning(`${type}_to_recordset(${type}) record`, (call, json) => records(call, json, definedType(call), true)),
    setReturning(`${type}_populate_recordset(anyelement, ${type}) anyelement`, populated(true)),
  ]),
  hostFunctions: [
    /** The same JSON, if it can be an array of so many dimensions. */
    hostFunction(
      { name: 'duckgres_json_array', parameters: ['VARCHAR', 'INTEGER'], returns: 'VARCHAR' },
      (_, json, dimensions) => {
        if (!json.startsWith('[')) throw malformed('expected JSON array');
        const lengths = lengthsOf(json);
        if (lengths.includes(0)) return '[]';
        if (lengths.length !== dimensions) throw otherDimensions(lengths.length, dimensions);
        return json;
      },
    ),
  ],
};
