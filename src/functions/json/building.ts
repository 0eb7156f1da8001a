/** Values to JSON. */

import { PgError } from '../../pg/error.js';
import { quoteText } from '../../pg/quote.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { isFloat, shapeOf } from '../../translate/coercion/numeric.js';
import { spelled } from '../../translate/coercion/spelled.js';
import { fieldOf } from '../../translate/coercion/text-io.js';
import { withValue } from '../../translate/evaluate-once.js';
import { type Expr, mapList, sharing } from '../../translate/expr.js';
import { aggregate, type Call, type Emit, type Routine, scalar } from '../../translate/library.js';
import { fillTemplate } from '../../translate/routines/emit.js';
import { T, traitsOf } from '../../types/builtin.js';
import { quoteJson } from '../../types/json/print.js';
import { memberType } from '../../types/literal.js';
import type { SqlType } from '../../types/sql-type.js';
import { all, fail, knownText, textExpr } from '../shorthand.js';
import { normalized, sortedObject, withEscapesNormalized, withFloatNormalized } from './building-jsonb.js';
import { isoText } from './iso-moments.js';

const quoted = (text: Sql): Sql => SQL`CAST(to_json(${text}) AS VARCHAR)`;
const orNull = (text: Sql): Sql => SQL`coalesce(${text}, 'null')`;
const bracketed = (open: string, list: Sql, separator: string, close: string): Sql =>
  SQL`('${open}' || array_to_string(${list}, ${separator}) || '${close}')`;

/** A lone numeric keeps its type, which may tell that it is finite. */
const spelledInside = (value: Expr): Expr => (value.facts.spelling ? spelled(value) : value);

/** DISTINCT must see the values as they are, since their digits would tell equal ones apart. */
function gathered(call: Call, given: Expr): readonly [list: Sql, member: SqlType] {
  const value = call.distinct ? given : spelled(given);
  return [call.aggregate('list', value), value.type];
}

/** SQL for a value's JSON as text; NULL for NULL. */
function jsonText(call: Call, given: Expr, comma = "','"): Sql {
  const value = spelledInside(given);
  const { type } = value;
  if (type.category === 'A')
    return bracketed(
      '[',
      mapList(value, memberType(type), (item) => orNull(jsonText(call, item))),
      comma,
      ']',
    );
  if (type.fields) {
    const members = (record: Expr): Sql[] =>
      (type.fields ?? []).map(
        ({ name }, index) =>
          SQL`${quoteText(`${quoteJson(name)}:`)} || ${orNull(jsonText(call, fieldOf(record, index)))}`,
      );
    return sharing(
      [value],
      (record) =>
        SQL`CASE WHEN ${record} IS NOT NULL THEN '{' || ${SQL.join(members(record), ` || ${comma} || `)} || '}' END`,
    );
  }
  if (traitsOf(type).isJson) return call.text(value);
  if (type.oid === T.bool.oid) return SQL`CAST(${value} AS VARCHAR)`;
  if (type.category === 'D') return quoted(isoText(call, value));
  if (type.category !== 'N' || type.storage === T.oid.storage) return quoted(call.text(value));
  if (!isFloat(type) && shapeOf(type)) return call.text(value);
  return withValue(
    call.text(value),
    (text) => SQL`CASE WHEN ${text} IN ('NaN', 'Infinity', '-Infinity') THEN '"' || ${text} || '"' ELSE ${text} END`,
  );
}

/** Like `jsonText`, but canonical apart from its escapes. */
function jsonbText(call: Call, given: Expr): Sql {
  const value = spelledInside(given);
  const { type } = value;
  if (type.category === 'A') return jsonbArray(call, value, memberType(type));
  const { fields } = type;
  if (fields)
    return sharing([value], (record) => {
      const members = fields.map(({ name }, index): [string, Sql] => [
        name,
        orNull(jsonbText(call, fieldOf(record, index))),
      ]);
      return SQL`CASE WHEN ${record} IS NOT NULL THEN ${sortedObject(new Map(members))} END`;
    });
  const text = jsonText(call, value);
  if (isFloat(type)) return withFloatNormalized(text);
  return traitsOf(type).isJson && type.oid !== T.jsonb.oid ? normalized(text) : text;
}

function jsonbArray(call: Call, list: Expr | Sql, member: SqlType): Sql {
  return bracketed(
    '[',
    mapList(list, member, (item) => orNull(jsonbText(call, item))),
    "', '",
    ']',
  );
}

/** With keys that are constant and differ. */
function jsonbObject(call: Call, ...args: Expr[]): Sql | undefined {
  const members = new Map<string, Sql>();
  for (const [index, key] of args.entries()) {
    const [name, value] = [knownText(key), args[index + 1]];
    if (index % 2 === 0 && name !== undefined && value && key.type.typmod < 0 && ['S', 'X'].includes(key.type.category))
      members.set(name, orNull(jsonbText(call, value)));
  }
  return 2 * members.size === args.length ? sortedObject(members) : undefined;
}

function withLineBreaks(call: Call, value: Expr, pretty: Expr): Sql {
  const plain = jsonText(call, value);
  if (pretty.facts.constant === false) return plain;
  return SQL`CASE ${pretty} WHEN true THEN ${jsonText(call, value, "',\n '")} WHEN false THEN ${plain} END`;
}

function keyText(call: Call, key: Expr): Sql {
  if (key.type.category === 'A' || key.type.fields || traitsOf(key.type).isJson)
    throw new PgError('invalid_parameter_value', 'key value must be scalar, not array, composite, or json');
  const text =
    key.type.oid === T.bool.oid
      ? SQL`CAST(${key} AS VARCHAR)`
      : key.type.category === 'D'
        ? isoText(call, key)
        : call.text(key);
  const refusal = fail('invalid_parameter_value', 'a key must not be null');
  return key.isConstant && key.facts.constant !== null
    ? quoted(text)
    : fillTemplate(`CASE WHEN $1 IS NULL THEN ${refusal} ELSE CAST(to_json($1) AS VARCHAR) END`, [textExpr(text)]);
}

const pair = (call: Call, key: Expr, value: Expr): Sql =>
  SQL`${keyText(call, key)} || ' : ' || ${orNull(jsonText(call, value))}`;

/** jsonb is json in canonical form. `buildCanonical` writes that at once, where it can. */
function result(
  build: (call: Call, ...args: Expr[]) => Sql,
  buildCanonical?: (call: Call, ...args: Expr[]) => Sql | undefined,
): Emit {
  return (call, ...args) => {
    if (call.returns.oid !== T.jsonb.oid) return SQL`CAST(${build(call, ...args)} AS JSON)`;
    const canonical = buildCanonical?.(call, ...args);
    return SQL`CAST(${canonical ? withEscapesNormalized(canonical) : normalized(build(call, ...args))} AS JSON)`;
  };
}

const withCommas = (texts: readonly Sql[]): Sql => (texts.length > 0 ? SQL.join(texts, " || ', ' || ") : SQL`''`);

function object(call: Call, ...args: Expr[]): Sql {
  if (args.length % 2 !== 0)
    throw new PgError('invalid_parameter_value', 'argument list must have even number of elements');
  const pairs = args.flatMap((key, index) => (index % 2 === 0 ? pair(call, key, args[index + 1] ?? key) : []));
  return SQL`('{' || ${withCommas(pairs)} || '}')`;
}

function array(call: Call, ...args: Expr[]): Sql {
  return SQL`('[' || ${withCommas(args.map((value) => orNull(jsonText(call, value))))} || ']')`;
}

function fromTexts(call: Call, keys: Sql, values: Sql): Sql {
  return bracketed(
    '{',
    SQL`list_transform(${keys}, lambda key, place: ${pair(call, textExpr(SQL`key`), textExpr(SQL`${values}[place]`))})`,
    "', '",
    '}',
  );
}

const unless = (fault: string, message: string, arrays: readonly Expr[]): Sql =>
  fillTemplate(`CASE WHEN ${fault} THEN ${fail('array_subscript_error', message)} ELSE $1 END`, arrays);

/** Keys and values in turn, or a row for each pair. */
function pairedTexts(texts: Expr): Sql {
  if ((texts.type.dimensions ?? 1) === 1)
    return unless('len($1) % 2 = 1', 'array must have even number of elements', [texts]);
  return SQL`flatten(${unless('len($1[1]) <> 2', 'array must have two columns', [texts])})`;
}

export const BUILDING: readonly Routine[] = [
  ...['json', 'jsonb'].flatMap((type) => [
    ...all(scalar, {
      [`to_${type}(anyelement) ${type}`]: result((call, value) => jsonText(call, value), jsonbText),
      [`${type}_build_object() ${type}`]: result(object),
      [`${type}_build_object(variadic any) ${type}`]: result(object, jsonbObject),
      [`${type}_build_array() ${type}`]: result(array),
      [`${type}_build_array(variadic any) ${type}`]: result(
        array,
        (call, ...values) => SQL`('[' || ${withCommas(values.map((value) => orNull(jsonbText(call, value))))} || ']')`,
      ),
      [`${type}_object(_text, _text) ${type}`]: result((call, keys, values) =>
        fromTexts(call, unless('len($1) <> len($2)', 'mismatched array dimensions', [keys, values]), SQL`(${values})`),
      ),
      [`${type}_object(_text) ${type}`]: result((call, texts) => {
        const flat = SQL`(${pairedTexts(texts)})`;
        return fromTexts(call, SQL`${flat}[1:-1:2]`, SQL`${flat}[2:-1:2]`);
      }),
    }),
    aggregate(
      `${type}_agg(any) ${type}`,
      result(
        (call, value) =>
          bracketed(
            '[',
            mapList(...gathered(call, value), (item) => orNull(jsonText(call, item))),
            value.type.fields || value.type.element ? "', \n '" : "', '",
            ']',
          ),
        (call, value) => jsonbArray(call, ...gathered(call, value)),
      ),
    ),
    aggregate(
      `${type}_object_agg(any, any) ${type}`,
      result(
        (call, key, value) => SQL`('{ ' || ${call.aggregate('string_agg', pair(call, key, value), "', '")} || ' }')`,
      ),
    ),
  ]),
  scalar('row_to_json(record, pretty bool = false) json', result(withLineBreaks)),
  scalar('array_to_json(anyarray, pretty bool = false) json', result(withLineBreaks)),
];
