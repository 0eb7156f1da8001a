import { PgError, unsupported } from '../pg/error.js';
import { quoteText } from '../pg/quote.js';
import type { Schema, Sequence } from '../schema/model.js';
import { SQL, type Sql } from '../sql/fragment.js';
import { fullName } from '../translate/full-name.js';
import { type Emit, hostFunction, type Library, scalar } from '../translate/library.js';
import { displayName, required } from '../translate/parse/nodes.js';
import { parseName } from '../translate/parse/parser.js';
import type { SessionView } from '../translate/plan.js';
import type { Value } from '../types/sql-type.js';

/** What each session's `currval` gives. Under 0 is the OID of the sequence that `lastval` reads. */
const givenValues = new WeakMap<SessionView, Map<number, bigint>>();
const LATEST = 0;

export function forgetSequenceValues(session: SessionView): void {
  givenValues.delete(session);
}

function remember(session: SessionView, oid: number, value: bigint, isDrawn: boolean): bigint {
  const given = givenValues.get(session) ?? new Map();
  given.set(oid, value);
  if (isDrawn) given.set(LATEST, BigInt(oid));
  givenValues.set(session, given);
  return value;
}

function recalled(session: SessionView, oid: number, what: string): bigint {
  const given = givenValues.get(session);
  const wanted = oid === LATEST ? Number(given?.get(LATEST)) : oid;
  const value = given?.get(wanted);
  if (value === undefined || !(newerSchemas.get(session) ?? session.schema).objectWithOid(wanted))
    throw new PgError('object_not_in_prerequisite_state', `${what} is not yet defined in this session`);
  return value;
}

const newerSchemas = new WeakMap<SessionView, Schema>();

/** Lets a statement use the sequences that it makes itself, as ADD COLUMN … serial does. */
export async function withSequencesOf(session: SessionView, schema: Schema, work: () => Promise<void>): Promise<void> {
  newerSchemas.set(session, schema);
  await work().finally(() => newerSchemas.delete(session));
}

function sequenceOf(session: SessionView, oid: number): Sequence {
  const object = (newerSchemas.get(session) ?? session.schema).objectWithOid(oid);
  if (object?.kind === 'sequence' && object.native)
    throw unsupported(`this use of DuckDB's own sequence "${object.name}"`);
  if (object?.kind === 'sequence') return object;
  throw object
    ? new PgError('wrong_object_type', `"${object.name}" is not a sequence`)
    : new PgError('undefined_table', `could not open relation with OID ${oid}`);
}

/** What the present vector of rows wants from each sequence, by OID. A lake gives all those values in one step. */
const draws = new Map<Value, { count: number; values?: Iterator<bigint, void> }>();

function countDraws(rowCount: number, oidAt: (row: number) => Value): void {
  draws.clear();
  for (let row = 0; row < rowCount; row++) {
    const oid = oidAt(row);
    const wanted = draws.get(oid);
    if (wanted) wanted.count++;
    else draws.set(oid, { count: 1 });
  }
}

function draw(session: SessionView, oid: number): bigint {
  const wanted = required(draws.get(oid));
  wanted.values ??= session.schema.counters.take(sequenceOf(session, oid), wanted.count);
  return required(wanted.values.next().value ?? undefined);
}

const nextValueOf = (sequence: number | Sql): Sql => SQL`duckgres_nextval(CAST(${sequence} AS UINTEGER))`;

export const nextValueSql = (oid: number): string => nextValueOf(oid).text;

const nextValue: Emit = (call, sequence) => {
  if (typeof sequence.facts.constant !== 'number') return nextValueOf(sequence.sql);
  const named = call.session.schema.nativeSequences.find(({ oid }) => oid === sequence.facts.constant);
  if (named) return SQL`nextval(${quoteText(named.sql)})`;
  call.uses(sequence.facts.constant);
  return nextValueOf(sequence.facts.constant);
};

export const SEQUENCES: Library = {
  routines: [
    scalar('nextval(regclass) int8', nextValue, { recorded: true, writes: true }),
    scalar('setval(regclass, int8, bool = true) int8', 'duckgres_setval($*)', { recorded: true, writes: true }),
    scalar('currval(regclass) int8', 'duckgres_currval($1)', { recorded: true }),
    scalar('lastval() int8', `duckgres_currval(${LATEST})`, { recorded: true }),
    scalar('pg_get_serial_sequence(text, text) text', 'duckgres_serial_sequence($*)'),
    scalar(
      'pg_sequence_last_value(regclass) int8',
      'CASE WHEN duckgres_sequence_state($1)[2] = 1 THEN duckgres_sequence_state($1)[1] END',
    ),
  ],
  hostFunctions: [
    {
      ...hostFunction(
        { name: 'duckgres_nextval', parameters: ['UINTEGER'], returns: 'BIGINT', volatile: true },
        (session, oid) => session.recorded(() => remember(session, oid, draw(session, oid), true)),
      ),
      beforeVector: countDraws,
    },
    hostFunction(
      { name: 'duckgres_setval', parameters: ['UINTEGER', 'BIGINT', 'BOOLEAN'], returns: 'BIGINT', volatile: true },
      (session, oid, last, called) =>
        session.recorded(() => {
          const sequence = sequenceOf(session, oid);
          const { name, min, max } = sequence;
          if (last < min || last > max)
            throw new PgError(
              'numeric_value_out_of_range',
              `setval: value ${last} is out of bounds for sequence "${name}" (${min}..${max})`,
            );
          session.schema.counters.set(sequence, { last, called });
          return called ? remember(session, oid, last, false) : last;
        }),
    ),
    hostFunction(
      { name: 'duckgres_currval', parameters: ['UINTEGER'], returns: 'BIGINT', volatile: true },
      (session, oid) =>
        session.recorded(() =>
          recalled(session, oid, oid === LATEST ? 'lastval' : `currval of sequence "${sequenceOf(session, oid).name}"`),
        ),
    ),
    hostFunction(
      { name: 'duckgres_sequence_state', parameters: ['UINTEGER'], returns: 'BIGINT[]', volatile: true },
      (session, oid) => {
        const { last, called } = session.schema.counters.position(sequenceOf(session, oid));
        return [last, BigInt(called)];
      },
    ),
    hostFunction(
      { name: 'duckgres_serial_sequence', parameters: ['VARCHAR', 'VARCHAR'], returns: 'VARCHAR', volatile: true },
      (session, name, column) => {
        const table = session.schema.findRelation(parseName(name), session.searchPath);
        if (!table) throw new PgError('undefined_table', `relation "${displayName(parseName(name))}" does not exist`);
        if (!table.columns.some((candidate) => candidate.name === column))
          throw new PgError('undefined_column', `column "${column}" of relation "${table.name}" does not exist`);
        const sequence = session.schema.sequences.find(
          ({ ownedBy }) => ownedBy?.table === table.oid && ownedBy.column === column,
        );
        return sequence ? fullName(session, sequence) : null;
      },
    ),
  ],
};
