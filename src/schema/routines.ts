/** The signatures of the user's functions and procedures. */

import { arrayOf, T } from '../types/builtin.js';
import type { Field, SqlType } from '../types/sql-type.js';
import { recordOf } from '../types/storage.js';
import type { RoutineParameter, Schema, UserFunction } from './model.js';
import { rowTypeOf } from './row-type.js';

const pseudo = (name: string, oid: number): SqlType => ({ name, oid, category: 'P', typmod: -1, storage: '' });

export const TRIGGER = pseudo('trigger', 2279);

const POLYMORPHIC = Object.entries({
  anyarray: 2277,
  anyelement: 2283,
  anynonarray: 2776,
  anyenum: 3500,
  anycompatible: 5077,
  anycompatiblearray: 5078,
}).map(([name, oid]) => pseudo(name, oid));

/** A type that only a routine's signature can have. */
export const pseudoType = (name: string | undefined): SqlType | undefined =>
  [TRIGGER, ...POLYMORPHIC].find((type) => type.name === name);

export const isPolymorphic = ({ oid }: SqlType): boolean => POLYMORPHIC.some((type) => type.oid === oid);
export const isAnyArray = ({ name }: SqlType): boolean => name === 'anyarray' || name === 'anycompatiblearray';

export const isInput = ({ mode }: RoutineParameter): boolean => mode !== 'out' && mode !== 'table';
export const isOutput = ({ mode }: RoutineParameter): boolean => mode !== undefined && mode !== 'variadic';

/** The inputs and the outputs, as they were declared. */
export function allParameters({ parameters, outputs = [] }: UserFunction): RoutineParameter[] {
  const all = [...parameters];
  for (const output of outputs) all.splice(output.position, 0, output);
  return all;
}

/** What a call must give: a procedure takes a placeholder for each output too. */
export const callParameters = (routine: UserFunction): readonly RoutineParameter[] =>
  routine.isProcedure ? allParameters(routine) : routine.parameters;

export function outputFields(parameters: readonly RoutineParameter[]): Field[] {
  return parameters.filter(isOutput).map(({ name, type }, index) => ({ name: name ?? `column${index + 1}`, type }));
}

/** A table's row type follows the table. */
function currentType(schema: Schema, type: SqlType): SqlType {
  if (type.element?.fields) return arrayOf(currentType(schema, type.element), type.dimensions);
  const relation = type.fields && schema.relationWithOid(type.oid - 1);
  return relation ? rowTypeOf(relation) : type;
}

/** The routine as one call sees it: `given` are the types of that call's arguments, and they replace the polymorphic ones. */
export function instantiated(schema: Schema, routine: UserFunction, given: readonly SqlType[]): UserFunction {
  const [element = T.text] = callParameters(routine).flatMap(({ type }, index) => {
    const actual = isPolymorphic(type) ? given[index] : undefined;
    return actual ? [isAnyArray(type) ? (actual.element ?? actual) : actual] : [];
  });
  const concrete = (type: SqlType): SqlType => {
    if (!isPolymorphic(type)) return currentType(schema, type);
    return isAnyArray(type) ? arrayOf(element.element ?? element) : element;
  };
  const typed = <Holder extends { type: SqlType }>(holder: Holder): Holder => ({
    ...holder,
    type: concrete(holder.type),
  });
  const { parameters, outputs, returns } = routine;
  return {
    ...routine,
    parameters: parameters.map(typed),
    outputs: outputs?.map(typed),
    returns: returns.oid === T.record.oid && returns.fields ? recordOf(returns.fields.map(typed)) : concrete(returns),
  };
}

/** Format 1 has no outputs, but a record for their result. */
export function declaredParameters(routine: UserFunction): RoutineParameter[] {
  const { returns, returnsSet } = routine;
  const all = allParameters(routine);
  const fields = returns.oid === T.record.oid && !all.some(isOutput) ? (returns.fields ?? []) : [];
  return [...all, ...fields.map((field): RoutineParameter => ({ ...field, mode: returnsSet ? 'table' : 'out' }))];
}
