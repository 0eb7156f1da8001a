import { builtinNamed } from '../../types/builtin.js';
import type { Field, SqlType } from '../../types/sql-type.js';
import { recordOf } from '../../types/storage.js';

export interface Parameter {
  readonly name?: string;
  /** A type, or the name of a polymorphic one. */
  readonly type: SqlType | string;
  /** An expression in PostgreSQL's dialect. */
  readonly default?: string;
  readonly variadic?: boolean;
}

export interface Signature {
  readonly parameters: readonly Parameter[];
  readonly returns: SqlType | string;
  /** Its `anyelement` and `anyarray` arguments must be of one type, and are not cast to it. */
  readonly needsSameTypes?: boolean;
}

function typeNamed(name: string): SqlType | string {
  const type = name.startsWith('any') ? name : builtinNamed(name);
  if (!type) throw new TypeError(`a signature names the unknown type ${name}`);
  return type;
}

function parameterOf(text: string): Parameter {
  const [declaration = '', fallback] = text.split(' = ');
  const [type = '', name] = declaration.split(' ').reverse();
  return { type: typeNamed(type), default: fallback, ...(name === 'variadic' ? { variadic: true } : { name }) };
}

const parametersOf = (list: string): Parameter[] => (list === '' ? [] : list.split(', ').map(parameterOf));

export const routineName = (signature: string): string => signature.slice(0, signature.indexOf('('));

export function parseSignature(signature: string): Signature {
  const [, parameters = '', result = ''] = /\((.*?)\) (.*)$/.exec(signature) ?? [];
  if (!result.startsWith('(')) return { parameters: parametersOf(parameters), returns: typeNamed(result) };
  const fields = parametersOf(result.slice(1, -1)).flatMap(({ name = '', type }): Field[] =>
    typeof type === 'string' ? [] : [{ name, type }],
  );
  return { parameters: parametersOf(parameters), returns: recordOf(fields) };
}
