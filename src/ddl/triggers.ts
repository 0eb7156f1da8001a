import type { AlterTableCmd, CreateTrigStmt, Node, RangeVar } from '@pgsql/types';
import { deparseSync } from 'pgsql-deparser';
import { PgError, unsupported } from '../pg/error.js';
import type { Relation, Trigger, TriggerEvent, UserFunction } from '../schema/model.js';
import { isTemporary } from '../schema/names.js';
import { TRIGGER } from '../schema/routines.js';
import { TRIGGER_BITS } from '../schema/triggers.js';
import { predicate } from '../translate/expressions/expression.js';
import { displayName, findAll, itemsOf, namesOf, nodesOf, qualifiedName, required } from '../translate/parse/nodes.js';
import { tableRange } from '../translate/query/relations.js';
import { rootScope } from '../translate/root-scope.js';
import { namesOfRanges } from '../translate/scope.js';
import { columnNamed, type Definition } from './definition.js';
import { findObject, nodeOfName } from './objects.js';

const EVENTS: readonly TriggerEvent[] = ['insert', 'delete', 'update', 'truncate'];
const BUILT_IN = /^(tsvector_update_trigger(_column)?|suppress_redundant_updates_trigger)$/;

const invalid = (message: string): PgError => new PgError('invalid_object_definition', message);

function triggerFunction(
  { schema, searchPath }: Definition,
  table: Relation,
  { funcname }: CreateTrigStmt,
): UserFunction {
  const name = qualifiedName(namesOf(funcname));
  const routine = schema.findFunctions(name, searchPath).find(({ parameters }) => parameters.length === 0);
  if (!routine && BUILT_IN.test(name.name)) throw unsupported(`the trigger function ${name.name}`);
  if (!routine) throw new PgError('undefined_function', `function ${displayName(name)}() does not exist`);
  if (routine.returns.oid !== TRIGGER.oid) throw invalid(`function ${displayName(name)} must return type trigger`);
  if (!isTemporary(table) && routine.namespace.catalog !== table.namespace.catalog)
    throw unsupported("a trigger whose function is not in its table's catalog");
  return routine;
}

function conditionOf(
  ddl: Definition,
  table: Relation,
  node: CreateTrigStmt,
  events: readonly TriggerEvent[],
): Trigger['condition'] {
  const { whenClause, row } = node;
  if (!whenClause) return undefined;
  if (findAll(whenClause, 'SubLink').length > 0)
    throw new PgError('feature_not_supported', 'cannot use subquery in trigger WHEN condition');
  const ranges = ['old', 'new'].map((name) => ({ ...tableRange(table, name, name), systemColumns: [] }));
  predicate(whenClause, rootScope(ddl.analyzer, 'WHEN', namesOfRanges(...ranges)), 'WHEN');
  const names = findAll(whenClause, 'ColumnRef').map(({ fields }) => namesOf(fields));
  if (!row && names.length > 0) throw invalid("statement trigger's WHEN condition cannot reference column values");
  for (const [event, image] of [
    ['insert', 'old'],
    ['delete', 'new'],
  ] as const)
    if (events.includes(event) && names.some(([first]) => first === image))
      throw invalid(`${event.toUpperCase()} trigger's WHEN condition cannot reference ${image.toUpperCase()} values`);
  const isGenerated = (field: string | undefined): boolean =>
    table.columns.some(({ name, generated }) => generated && name === (field ?? name));
  if (node.timing && names.some(([image, field]) => image === 'new' && isGenerated(field)))
    throw invalid("BEFORE trigger's WHEN condition cannot reference NEW generated columns");
  const columns = names.flatMap(([, field]) =>
    field === undefined ? [] : [[field, columnNamed(table, field).number] as const],
  );
  return { source: deparseSync(whenClause, { pretty: false }), columns: Object.fromEntries(columns) };
}

function transitionTables(
  node: CreateTrigStmt,
  events: readonly TriggerEvent[],
): Pick<Trigger, 'oldTable' | 'newTable'> {
  const given = nodesOf(node.transitionRels, 'TriggerTransition');
  if (given.length === 0) return {};
  if (node.timing) throw invalid('transition table name can only be specified for an AFTER trigger');
  if (events.length > 1 || node.columns || events.includes('truncate') || given.some(({ isTable }) => !isTable))
    throw unsupported('a transition table with several events, a column list or TRUNCATE');
  const [oldTable, newTable] = [false, true].map((isNew) => given.find((one) => (one.isNew ?? false) === isNew)?.name);
  if (newTable && events.includes('delete'))
    throw invalid('NEW TABLE can only be specified for an INSERT or UPDATE trigger');
  if (oldTable && events.includes('insert'))
    throw invalid('OLD TABLE can only be specified for a DELETE or UPDATE trigger');
  if (oldTable === newTable) throw invalid('OLD TABLE name and NEW TABLE name cannot be the same');
  return { oldTable, newTable };
}

/** `trigger` takes the place of `old`. Either may be absent. */
export function withTrigger(table: Relation, old: Trigger | undefined, trigger: Trigger | undefined): Relation {
  const triggers = [...(table.triggers ?? []).filter(({ oid }) => oid !== old?.oid), ...(trigger ? [trigger] : [])];
  return { ...table, triggers: triggers.length > 0 ? triggers : undefined };
}

const taken = (table: Relation, name: string): PgError =>
  new PgError('duplicate_object', `trigger "${name}" for relation "${table.name}" already exists`);

export function defineTrigger(node: CreateTrigStmt, ddl: Definition): void {
  const { trigname: name = '', timing = 0, row: forEachRow = false } = node;
  const table = required(ddl.relation(node.relation));
  const isInstead = (timing & TRIGGER_BITS.instead) !== 0;
  if (
    table.kind === 'view' &&
    ((forEachRow && !isInstead) || (node.events ?? 0) & TRIGGER_BITS.truncate || node.transitionRels)
  )
    throw new PgError('wrong_object_type', `"${table.name}" is a view, and cannot have such a trigger`);
  if (table.kind === 'view') throw unsupported('a trigger on a view');
  if (table.kind !== 'table' || isInstead)
    throw new PgError('wrong_object_type', `"${table.name}" cannot have such a trigger`);
  // All rows of a partitioned table are written to its root.
  if (table.partitionOf || (table.partitioning && (!forEachRow || node.transitionRels)))
    throw unsupported(
      'a trigger on a partition, or a statement trigger on a partitioned table,',
      'Use a row trigger on the topmost table.',
    );
  if (node.isconstraint) throw unsupported('a constraint trigger');
  const events = EVENTS.filter((event) => (node.events ?? 0) & TRIGGER_BITS[event]);
  if (forEachRow && events.includes('truncate')) throw unsupported('a TRUNCATE FOR EACH ROW trigger');
  const old = table.triggers?.find((other) => other.name === name);
  const columns = node.columns && namesOf(node.columns).map((column) => columnNamed(table, column).number);
  if (columns && new Set(columns).size < columns.length)
    throw new PgError('duplicate_column', 'column specified more than once');
  const trigger: Trigger = {
    oid: old?.oid ?? ddl.newOid(table.namespace),
    ...{ name, timing: timing & TRIGGER_BITS.before ? 'before' : 'after', events, forEachRow, columns },
    ...transitionTables(node, events),
    condition: conditionOf(ddl, table, node, events),
    routine: triggerFunction(ddl, table, node).oid,
    args: namesOf(node.args),
    mode: 'O',
    comment: old?.comment,
  };
  if (old && !node.replace) throw taken(table, name);
  ddl.put(withTrigger(table, old, trigger));
}

function changeTrigger(
  ddl: Definition,
  relation: RangeVar | undefined,
  name: string | undefined,
  change: (trigger: Trigger, table: Relation) => Trigger | undefined,
  missingOk?: boolean,
): void {
  const table = ddl.relation(relation, missingOk);
  const trigger = table?.triggers?.find((other) => other.name === name);
  if (table && trigger) ddl.put(withTrigger(table, trigger, change(trigger, table)));
  else if (table)
    ddl.skipOrFail(
      missingOk,
      new PgError('undefined_object', `trigger "${name}" for table "${table.name}" does not exist`),
    );
}

/** DROP and COMMENT name a trigger by its table's name followed by its own. */
export function changeListedTrigger(
  ddl: Definition,
  node: Node | undefined,
  change: (trigger: Trigger) => Trigger | undefined,
  missingOk?: boolean,
): void {
  const names = namesOf(itemsOf(node));
  const { catalog, schema, name } = qualifiedName(names.slice(0, -1));
  if (schema !== undefined && !missingOk)
    findObject(ddl, 'OBJECT_TABLE', nodeOfName({ catalog, schema, name }), false, true);
  changeTrigger(ddl, { catalogname: catalog, schemaname: schema, relname: name }, names.at(-1), change, missingOk);
}

export function renameTrigger(ddl: Definition, relation: RangeVar | undefined, from: string, name: string): void {
  changeTrigger(ddl, relation, from, (trigger, table) => {
    if (table.triggers?.some((other) => other.name === name)) throw taken(table, name);
    return { ...trigger, name };
  });
}

/** A command of ALTER TABLE that sets the mode of one trigger, or of all. `also` is what ALL does to foreign keys. */
export function setTriggerMode(mode: Trigger['mode'], also: Pick<Relation, 'triggersDisabled'> = {}) {
  return (ddl: Definition, table: Relation, { name }: AlterTableCmd): void => {
    if (name !== undefined && !table.triggers?.some((trigger) => trigger.name === name))
      throw new PgError('undefined_object', `trigger "${name}" for table "${table.name}" does not exist`);
    const triggers = table.triggers?.map((trigger) =>
      (name ?? trigger.name) === trigger.name ? { ...trigger, mode } : trigger,
    );
    ddl.put({ ...table, ...also, triggers });
  };
}
