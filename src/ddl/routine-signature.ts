/** The parameters and the result of CREATE FUNCTION and CREATE PROCEDURE. */

import type { CreateFunctionStmt, FunctionParameterMode, TypeName } from '@pgsql/types';
import { deparseSync } from 'pgsql-deparser';
import { PgError, unsupported } from '../pg/error.js';
import type { RoutineParameter, UserFunction } from '../schema/model.js';
import { isAnyArray, isInput, isOutput, isPolymorphic, outputFields, pseudoType, TRIGGER } from '../schema/routines.js';
import type { Analyzer } from '../translate/analyzer.js';
import { baseOf } from '../translate/coercion/coerce.js';
import { resolveType } from '../translate/coercion/type-names.js';
import { namesOf, nodesOf, required } from '../translate/parse/nodes.js';
import { columnTypeOf } from '../translate/procedural/embedded.js';
import { T } from '../types/builtin.js';
import { familyOf, isRangeShape } from '../types/polymorphic.js';
import type { SqlType } from '../types/sql-type.js';
import { recordOf } from '../types/storage.js';

const MODES: Readonly<Partial<Record<FunctionParameterMode, RoutineParameter['mode']>>> = {
  FUNC_PARAM_OUT: 'out',
  FUNC_PARAM_INOUT: 'inout',
  FUNC_PARAM_VARIADIC: 'variadic',
  FUNC_PARAM_TABLE: 'table',
};
const LACKING = /^(any|event_trigger|internal|cstring)$/;

export const invalidDefinition = (message: string): PgError => new PgError('invalid_function_definition', message);

/** A routine keeps a domain, but no modifier. */
export function signatureType(analyzer: Analyzer, node: TypeName): SqlType {
  const names = namesOf(node.names);
  const builtin = (names.at(-2) ?? 'pg_catalog') === 'pg_catalog' && !node.pct_type ? names.at(-1) : undefined;
  if (LACKING.test(builtin ?? '')) throw unsupported(`the type ${builtin} in a function's signature`);
  const type = node.pct_type ? columnTypeOf(analyzer, names) : (pseudoType(builtin) ?? resolveType(analyzer, node));
  return type.domain || type.element?.domain ? type : baseOf(type);
}

function checkParameters(all: readonly RoutineParameter[]): void {
  const inputs = all.filter(isInput);
  for (const group of [inputs, all.filter(isOutput)]) {
    const twice = group.find(({ name }, index) => name && group.findIndex((other) => other.name === name) < index);
    if (twice) throw invalidDefinition(`parameter name "${twice.name}" used more than once`);
  }
  if (all.some((one) => !isInput(one) && one.default))
    throw invalidDefinition('only input parameters can have default values');
  if (inputs.some((one, index) => !one.default && inputs[index - 1]?.default))
    throw invalidDefinition('input parameters after one with a default value must also have defaults');
  const variadic = inputs.find(({ mode }) => mode === 'variadic');
  if (variadic && variadic !== inputs.at(-1))
    throw invalidDefinition('VARIADIC parameter must be the last input parameter');
  if (variadic && !variadic.type.element && !isAnyArray(variadic.type))
    throw invalidDefinition('VARIADIC parameter must be an array');
  if (all.some(({ type }) => type.oid === TRIGGER.oid || type.oid === T.record.oid))
    throw unsupported('a parameter of the type trigger or record');
}

function resultType(
  analyzer: Analyzer,
  { returnType, is_procedure }: CreateFunctionStmt,
  all: readonly RoutineParameter[],
): SqlType {
  const fields = outputFields(all);
  const declared = returnType && signatureType(analyzer, returnType);
  const [only, second] = fields;
  if (is_procedure) return only ? recordOf(fields) : T.void;
  const type = second ? recordOf(fields) : (only?.type ?? declared);
  if (!type) throw invalidDefinition('function result type must be specified');
  if (declared && declared.oid !== type.oid)
    throw invalidDefinition(`function result type must be ${type.name} because of OUT parameters`);
  return type;
}

export function signatureOf(
  analyzer: Analyzer,
  node: CreateFunctionStmt,
): Pick<UserFunction, 'parameters' | 'outputs' | 'returns' | 'returnsSet'> {
  const all = nodesOf(node.parameters, 'FunctionParameter').map(
    ({ name, argType, mode, defexpr }): RoutineParameter => ({
      name,
      type: signatureType(analyzer, required(argType)),
      mode: mode && MODES[mode],
      default: defexpr && deparseSync(defexpr),
    }),
  );
  checkParameters(all);
  // A call of a procedure has an argument for each output.
  if (node.is_procedure)
    checkParameters(all.map((one) => (isInput(one) ? one : { ...one, name: undefined, mode: undefined })));
  const [parameters, returns] = [all.filter(isInput), resultType(analyzer, node, all)];
  const inputs = parameters.flatMap(({ type }) => (isPolymorphic(type) ? type.name : []));
  const follows = ({ name }: SqlType): boolean =>
    inputs.some((input) => familyOf(input) === familyOf(name) && (isRangeShape(input) || !isRangeShape(name)));
  if ([returns, ...all.map(({ type }) => type)].some((type) => isPolymorphic(type) && !follows(type)))
    throw invalidDefinition('cannot determine result data type');
  const outputs = all.flatMap((parameter, position) => (isInput(parameter) ? [] : { ...parameter, position }));
  return {
    parameters,
    outputs: outputs.length > 0 ? outputs : undefined,
    returns,
    returnsSet: node.returnType?.setof ?? false,
  };
}
