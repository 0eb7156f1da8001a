/** Calls with VARIADIC before an array whose elements are not known until the query runs. */

import { unsupported } from '../../pg/error.js';
import { SQL } from '../../sql/fragment.js';
import { T } from '../../types/builtin.js';
import { constant, derived, type Expr } from '../expr.js';
import type { Call } from '../library.js';
import { fillTemplate } from '../routines/emit.js';

type OnArray = (call: Call, array: Expr, first: Expr) => Expr;

const counting =
  (template: string): OnArray =>
  (_, array) =>
    derived(SQL`CAST(${fillTemplate(template, [array])} AS INTEGER)`, T.int4, [array]);

/** By the function's name and its number of other arguments. */
const ON_ARRAYS: Readonly<Record<string, OnArray>> = {
  'concat/0': (call, array) => call.invoke('array_to_string', array, constant(T.text, '')),
  'concat_ws/1': (call, array, separator) => call.invoke('array_to_string', array, separator),
  'num_nonnulls/0': counting('list_count($1)'),
  'num_nulls/0': counting('len($1) - list_count($1)'),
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
