/** Types of which only a few functions exist here. Asking for another is unsupported, and no mistake of the user's. */

import { unsupported } from '../../pg/error.js';
import { traitsOf } from '../../types/builtin.js';
import type { SqlType } from '../../types/sql-type.js';
import type { Expr } from '../expr.js';

/** PostgreSQL's functions that make such values from others. */
const MAKERS = /^(\w*to_ts(vector|query)|ts_\w+|xpath\w*|xml_is_well_formed\w*|xmlcomment|(word_)?similarity)$/;

export function refuseIfCarried(kind: 'function' | 'operator', name: string, values: readonly Expr[]): void {
  const type = values.find((value) => traitsOf(value.type).isCarried)?.type;
  if (type) throw unsupported(`the ${kind} ${name} of ${type.name}`, 'Cast the value to text.');
  if (kind === 'function' && MAKERS.test(name)) throw unsupported(`the function ${name}`);
}

/** Whether the type, or any that it is made of, is carried and has the trait. */
export function holdsCarried(type: SqlType, trait: 'unordered' | 'lacksOrder'): boolean {
  const parts = type.element ? [type.element] : (type.fields?.map((field) => field.type) ?? []);
  return Boolean(traitsOf(type).isCarried && traitsOf(type)[trait]) || parts.some((part) => holdsCarried(part, trait));
}

/** Whether a comparison is not by one order of the values, and so is an operator like any other. */
export const hasOwnComparison = (symbol: string, { type, facts }: Expr): boolean =>
  traitsOf(type).codec === 'geometry' ||
  (/^[<>]=?$/.test(symbol) && !facts.members && holdsCarried(type, 'lacksOrder'));
