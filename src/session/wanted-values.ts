import type { Plan } from '../translate/plan.js';
import type { TypedValue, Value } from '../types/sql-type.js';
import type { Command } from './statement.js';

/** By the numbers of their parameters. */
export type Values = ReadonlyMap<number, Value>;

/** A longer text or array is data rather than a format. */
const MAX_PLANNED_LENGTH = 1000;
const MAX_PLANNED_ITEMS = 16;

const isPlannable = (value: unknown): boolean =>
  typeof value === 'number' ||
  (typeof value === 'string'
    ? value.length <= MAX_PLANNED_LENGTH
    : Array.isArray(value) && value.length <= MAX_PLANNED_ITEMS && value.every(isPlannable));

/** The formats, paths and patterns among the parameters. A plan that has them as constants is many times faster on many rows. */
export function wantedValuesOf(plan: Plan | Command, parameters: readonly TypedValue[]): Values | undefined {
  if (plan.kind !== 'query' || !plan.wantedValues?.length || plan.routines) return undefined;
  const values = new Map<number, Value>();
  for (const number of plan.wantedValues) {
    const value = parameters[number - 1]?.value ?? null;
    if (isPlannable(value)) values.set(number, value);
  }
  return values.size > 0 ? values : undefined;
}
