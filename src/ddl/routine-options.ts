/** The options that CREATE FUNCTION and ALTER FUNCTION share. */

import type { DefElem, Node, VariableSetStmt } from '@pgsql/types';
import { PgError, unsupported } from '../pg/error.js';
import type { UserFunction } from '../schema/model.js';
import { constantText, nodeAs, nodesOf } from '../translate/parse/nodes.js';
import { quoteIfNeeded } from '../translate/parse/parser.js';
import type { SessionView } from '../translate/plan.js';
import { invalidDefinition } from './routine-signature.js';

const FOR_FUNCTIONS_ONLY = ['volatility', 'strict', 'leakproof', 'cost', 'rows', 'parallel', 'window'];

function withSetting(
  session: SessionView,
  routine: UserFunction,
  { kind, name: given = '', args = [] }: VariableSetStmt,
): UserFunction {
  const name = given.toLowerCase();
  if (kind === 'VAR_RESET_ALL') return { ...routine, settings: undefined };
  const current = session.setting(name);
  if (current === undefined && !name.includes('.'))
    throw new PgError('undefined_object', `unrecognized configuration parameter "${name}"`);
  const texts = args.map((arg) => constantText(arg) ?? '');
  const written =
    kind === 'VAR_SET_VALUE' ? (name === 'search_path' ? texts.map(quoteIfNeeded) : texts).join(', ') : undefined;
  const value = kind === 'VAR_SET_CURRENT' ? current : written;
  const others = (routine.settings ?? []).filter(([other]) => other !== name);
  const settings = value === undefined ? others : [...others, [name, value] as const];
  return { ...routine, settings: settings.length > 0 ? settings : undefined };
}

/** COST, ROWS and PARALLEL only guide PostgreSQL's planner, and are not kept. */
export function withOptions(
  session: SessionView,
  routine: UserFunction,
  nodes: readonly Node[] | undefined,
): UserFunction {
  const options = nodesOf(nodes, 'DefElem');
  const apply = (changed: UserFunction, { defname = '', arg }: DefElem, index: number): UserFunction => {
    const [value, setting] = [constantText(arg), nodeAs(arg, 'VariableSetStmt')];
    if (setting) return withSetting(session, changed, setting);
    if (options.findIndex((other) => other.defname === defname) < index)
      throw new PgError('syntax_error', 'conflicting or redundant options');
    if (routine.isProcedure && FOR_FUNCTIONS_ONLY.includes(defname))
      throw invalidDefinition('invalid attribute in procedure definition');
    if (['window', 'support', 'transform'].includes(defname))
      throw unsupported(`a function with ${defname.toUpperCase()}`);
    if (defname === 'strict') return { ...changed, strict: value === 'true' };
    if (defname === 'leakproof') return { ...changed, leakproof: value === 'true' || undefined };
    if (defname === 'security') return { ...changed, securityDefiner: value === 'true' || undefined };
    if (defname !== 'volatility') return changed;
    return { ...changed, volatility: value === 'immutable' || value === 'stable' ? value : 'volatile' };
  };
  return options.reduce(apply, routine);
}
