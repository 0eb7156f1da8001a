import { conditionOf } from '../../dml/triggers/matching.js';
import type { Relation, Trigger } from '../../schema/model.js';
import { derivedOid } from '../../schema/names.js';
import { descendantsOf } from '../../schema/partitions.js';
import { TRIGGER_BITS } from '../../schema/triggers.js';
import type { Catalog } from '../catalog.js';
import type { Row } from '../facts.js';
import { listedColumns, triggerAction } from '../functions/routine-definitions.js';
import { named } from './standard/names.js';

export const triggersOf = ({ schema }: Catalog): { table: Relation; trigger: Trigger }[] =>
  schema.relations.flatMap((table) => table.triggers?.map((trigger) => ({ table, trigger })) ?? []);

/** PostgreSQL gives each partition a copy of its parent's triggers. */
function withCopies(catalog: Catalog): { table: Relation; trigger: Trigger; parent?: number }[] {
  return triggersOf(catalog).flatMap(({ table, trigger }) => {
    const oidIn = (owner: number | undefined): number =>
      owner === table.oid ? trigger.oid : derivedOid(trigger.oid, owner ?? 0);
    const copies = descendantsOf(catalog.schema, table).map((partition) => ({
      table: partition,
      trigger: { ...trigger, oid: oidIn(partition.oid) },
      parent: oidIn(partition.partitionOf?.parent),
    }));
    return [{ table, trigger }, ...copies];
  });
}

export function triggerRows(catalog: Catalog): Row[] {
  return withCopies(catalog).map(({ table, trigger, parent }) => {
    const { oid, name, routine, timing, events, forEachRow, mode, args, columns = [] } = trigger;
    const bits = [
      forEachRow ? TRIGGER_BITS.row : 0,
      timing === 'before' ? TRIGGER_BITS.before : 0,
      ...events.map((event) => TRIGGER_BITS[event]),
    ];
    return {
      ...{ oid, tgrelid: table.oid, tgname: name, tgfoid: routine, tgenabled: mode, tgattr: columns },
      tgtype: bits.reduce<number>((all, bit) => all | bit, 0),
      tgparentid: parent,
      tgnargs: args.length,
      tgargs: Buffer.from(args.map((arg) => `${arg}\0`).join('')),
      tgqual: conditionOf(table, trigger),
      tgoldtable: trigger.oldTable,
      tgnewtable: trigger.newTable,
    };
  });
}

const identity = (catalog: Catalog, table: Relation, { name }: Trigger): Row => ({
  ...named(catalog, 'trigger', { ...table, name }),
  event_object_catalog: catalog.session.database,
  event_object_schema: named(catalog, 'trigger', table).trigger_schema,
  event_object_table: table.name,
});

/** The standard has no TRUNCATE triggers. */
export function standardTriggerRows(catalog: Catalog): Row[] {
  return triggersOf(catalog).flatMap(({ table, trigger }) =>
    trigger.events
      .filter((event) => event !== 'truncate')
      .map((event) => {
        const condition = conditionOf(table, trigger);
        const isEarlier = ({ timing, forEachRow, events, name }: Trigger): boolean =>
          timing === trigger.timing &&
          forEachRow === trigger.forEachRow &&
          events.includes(event) &&
          name <= trigger.name;
        return {
          ...identity(catalog, table, trigger),
          event_manipulation: event.toUpperCase(),
          action_order: table.triggers?.filter(isEarlier).length,
          action_condition: condition && (/^[\w.]+$/.test(condition) ? condition : `(${condition})`),
          action_statement: triggerAction(catalog, trigger),
          action_orientation: trigger.forEachRow ? 'ROW' : 'STATEMENT',
          action_timing: trigger.timing.toUpperCase(),
          action_reference_old_table: trigger.oldTable,
          action_reference_new_table: trigger.newTable,
        };
      }),
  );
}

export function triggeredColumnRows(catalog: Catalog): Row[] {
  return triggersOf(catalog).flatMap(({ table, trigger }) =>
    listedColumns(table, trigger).map((name) => ({ ...identity(catalog, table, trigger), event_object_column: name })),
  );
}
