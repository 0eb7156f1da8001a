/** Calls with VARIADIC before an array whose elements are not known until the query runs. */

import { unsupported } from '../../pg/error.js';
import { SQL } from '../../sql/fragment.js';
import { T } from '../../types/builtin.js';
import { memberType } from '../../types/literal.js';
import { constant, derived, type Expr, mapList } from '../expr.js';
import type { Call } from '../library.js';
import { fillTemplate } from '../routines/emit.js';

type OnArray = (call: Call, array: Expr, first: Expr) => Expr;

const counting =
  (template: string): OnArray =>
  (_, array) =>
    derived(SQL`CAST(${fillTemplate(template, [array])} AS INTEGER)`, T.int4, [array]);

function textsOnly(array: Expr): Expr {
  if (array.type.element?.category === 'S') return array;
  throw unsupported('VARIADIC keys and values that are neither written out nor text');
}

/** By the function's name and its number of other arguments. */
const ON_ARRAYS: Readonly<Record<string, OnArray>> = {
  'concat/0': (call, array) => call.invoke('array_to_string', array, constant(T.text, '')),
  'concat_ws/1': (call, array, separator) => call.invoke('array_to_string', array, separator),
  'num_nonnulls/0': counting('list_count($1)'),
  'num_nulls/0': counting('len($1) - list_count($1)'),
  'format/1': (call, array, template) => {
    const texts = mapList(array, memberType(array.type), (item) => call.text(item));
    return derived(SQL`duckgres_format(${call.cast(template, T.text)}, coalesce(${texts}, []))`, T.text, [
      template,
      array,
    ]);
  },
  'json_build_array/0': (call, array) => {
    const items = mapList(
      array,
      memberType(array.type),
      (item) => SQL`coalesce(CAST(${call.invoke('to_json', item)} AS VARCHAR), 'null')`,
    );
    return derived(SQL`CAST('[' || array_to_string(${items}, ', ') || ']' AS JSON)`, T.json, [array]);
  },
  'json_build_object/0': (call, array) => call.invoke('json_object', textsOnly(array)),
  'jsonb_build_object/0': (call, array) => call.invoke('jsonb_object', textsOnly(array)),
  'jsonb_build_array/0': (call, array) => call.invoke('to_jsonb', array),
  'json_extract_path/1': (call, path, json) => call.invoke('#>', call.cast(json, T.json), path),
  'jsonb_extract_path/1': (call, path, json) => call.invoke('#>', call.cast(json, T.jsonb), path),
  'json_extract_path_text/1': (call, path, json) => call.invoke('#>>', call.cast(json, T.json), path),
  'jsonb_extract_path_text/1': (call, path, json) => call.invoke('#>>', call.cast(json, T.jsonb), path),
};

/** `array` has one dimension. */
export function callOnArray(call: Call, name: string, others: readonly Expr[], array: Expr): Expr {
  const onArray = ON_ARRAYS[`${name}/${others.length}`];
  if (!onArray) throw unsupported(`VARIADIC with an array that is not written out, in ${name}()`);
  return onArray(call, array, others[0] ?? array);
}
