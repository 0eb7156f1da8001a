import type { Relation, Schema, Trigger, TriggerEvent } from './model.js';

/** Whether any trigger of the table may fire on one of the events. */
export const hasTriggers = ({ triggers = [] }: Relation, events?: readonly TriggerEvent[]): boolean =>
  triggers.some((trigger) => trigger.mode !== 'D' && trigger.events.some((event) => events?.includes(event) ?? true));

/** The columns that a trigger names, by their numbers. */
export const columnsOfTrigger = ({ columns = [], condition }: Trigger): number[] => [
  ...columns,
  ...Object.values(condition?.columns ?? {}),
];

/** The bits of `pg_trigger.tgtype`, which the parse tree uses too. */
export const TRIGGER_BITS = { row: 1, before: 2, insert: 4, delete: 8, update: 16, truncate: 32, instead: 64 } as const;

/** Without `writes`, any table may be written. */
export const mayFireTriggers = (schema: Schema, writes: readonly number[] | undefined): boolean =>
  (writes?.map((oid) => schema.relationWithOid(oid)) ?? schema.relations).some(
    (table) => table?.triggers !== undefined,
  );
