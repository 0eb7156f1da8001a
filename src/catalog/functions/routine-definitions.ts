/** Functions, procedures and triggers as the SQL that would make them. */

import { conditionOf } from '../../dml/triggers/matching.js';
import { quoteText } from '../../pg/quote.js';
import type { Relation, RoutineParameter, Trigger, UserFunction } from '../../schema/model.js';
import { declaredParameters } from '../../schema/routines.js';
import { nameParts, quoteIfNeeded } from '../../translate/parse/parser.js';
import { declaredOid } from '../../types/user-types.js';
import type { Catalog } from '../catalog.js';
import { typeName } from './names.js';

const typed = (catalog: Catalog, { name, type }: RoutineParameter): string =>
  (name ? `${quoteIfNeeded(name)} ` : '') + typeName(catalog, declaredOid(type));

export function argumentsText(catalog: Catalog, routine: UserFunction, withDefaults: boolean): string {
  const texts = declaredParameters(routine).flatMap((parameter) => {
    const mode = parameter.mode ?? (routine.isProcedure ? 'in' : undefined);
    const fallback = withDefaults && parameter.default ? ` DEFAULT ${parameter.default}` : '';
    return mode === 'table' ? [] : (mode ? `${mode.toUpperCase()} ` : '') + typed(catalog, parameter) + fallback;
  });
  return texts.join(', ');
}

export function resultText(catalog: Catalog, routine: UserFunction): string | undefined {
  const columns = declaredParameters(routine).filter(({ mode }) => mode === 'table');
  if (columns.length > 0) return `TABLE(${columns.map((column) => typed(catalog, column)).join(', ')})`;
  return routine.isProcedure
    ? undefined
    : (routine.returnsSet ? 'SETOF ' : '') + typeName(catalog, declaredOid(routine.returns));
}

function settingText([name, value]: readonly [string, string]): string {
  const items = name === 'search_path' ? value.split(',').map((item) => nameParts(item)?.[0] ?? '') : [value];
  return ` SET ${quoteIfNeeded(name)} TO ${items.map(quoteText).join(', ')}`;
}

export function functionDefinition(catalog: Catalog, routine: UserFunction): string {
  const { volatility, strict, securityDefiner, isProcedure, body, language = 'sql', settings = [] } = routine;
  const traits = [
    volatility !== 'volatile' && volatility.toUpperCase(),
    strict && 'STRICT',
    securityDefiner && 'SECURITY DEFINER',
    routine.leakproof && 'LEAKPROOF',
  ].filter(Boolean);
  const kind = isProcedure ? 'procedure' : 'function';
  let quote = `$${kind}`;
  while (body.includes(quote)) quote += 'x';
  return [
    `CREATE OR REPLACE ${kind.toUpperCase()} ${catalog.fullName(routine.namespace, routine.name)}(${argumentsText(catalog, routine, true)})`,
    ...(isProcedure ? [] : [` RETURNS ${resultText(catalog, routine)}`]),
    ` LANGUAGE ${language}`,
    ...(traits.length > 0 ? [` ${traits.join(' ')}`] : []),
    ...settings.map(settingText),
    `AS ${quote}$${body}${quote}$\n`,
  ].join('\n');
}

export function triggerAction(catalog: Catalog, { routine: oid, args }: Trigger): string {
  const { schema, session } = catalog;
  const routine = schema.objectWithOid(oid);
  if (routine?.kind !== 'function') return '';
  const isVisible = schema.findFunctions(routine, session.searchPath).includes(routine);
  const name = isVisible ? quoteIfNeeded(routine.name) : catalog.fullName(routine.namespace, routine.name);
  return `EXECUTE FUNCTION ${name}(${args.map(quoteText).join(', ')})`;
}

export const listedColumns = (table: Relation, { columns = [] }: Trigger): string[] =>
  columns.flatMap((number) => table.columns.find((column) => column.number === number)?.name ?? []);

export function triggerDefinition(catalog: Catalog, oid: number, pretty: boolean): string | undefined {
  const table = catalog.schema.relations.find(({ triggers }) => triggers?.some((trigger) => trigger.oid === oid));
  const trigger = table?.triggers?.find((candidate) => candidate.oid === oid);
  if (!table || !trigger) return undefined;
  const { name, timing, events, columns, oldTable, newTable, forEachRow } = trigger;
  const eventText = (event: string): string =>
    event.toUpperCase() +
    (event === 'update' && columns ? ` OF ${listedColumns(table, trigger).map(quoteIfNeeded).join(', ')}` : '');
  const condition = conditionOf(table, trigger);
  return [
    `CREATE TRIGGER ${quoteIfNeeded(name)} ${timing.toUpperCase()} ${events.map(eventText).join(' OR ')}`,
    `ON ${pretty ? catalog.shortName(table) : catalog.fullName(table.namespace, table.name)}`,
    (oldTable ?? newTable) && 'REFERENCING',
    oldTable && `OLD TABLE AS ${quoteIfNeeded(oldTable)}`,
    newTable && `NEW TABLE AS ${quoteIfNeeded(newTable)}`,
    `FOR EACH ${forEachRow ? 'ROW' : 'STATEMENT'}`,
    condition && (pretty ? `WHEN (${condition})` : `WHEN ((${condition}))`),
    triggerAction(catalog, trigger),
  ]
    .filter(Boolean)
    .join(' ');
}
