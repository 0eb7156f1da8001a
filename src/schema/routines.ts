/** The signatures of the user's functions and procedures. */

import { arrayOf, T } from '../types/builtin.js';
import { concreteType, elementIn, familyOf } from '../types/polymorphic.js';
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
  anycompatiblenonarray: 5079,
  anyrange: 3831,
  anymultirange: 4537,
  anycompatiblerange: 5080,
  anycompatiblemultirange: 4538,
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
  const elementFor = (name: string): SqlType => {
    const [element = T.text] = callParameters(routine).flatMap(({ type }, index) => {
      const actual = isPolymorphic(type) && familyOf(type.name) === familyOf(name) ? given[index] : undefined;
      return actual ? [elementIn(type.name, actual) ?? actual] : [];
    });
    return element;
  };
  const concrete = (type: SqlType): SqlType =>
    isPolymorphic(type) ? concreteType(type.name, elementFor(type.name)) : currentType(schema, type);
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
