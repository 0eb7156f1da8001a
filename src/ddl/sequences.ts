import type { AlterSeqStmt, CreateSeqStmt, Node } from '@pgsql/types';
import { moveSequence } from '../dml/sequence-moves.js';
import { PgError } from '../pg/error.js';
import type { Namespace, Sequence } from '../schema/model.js';
import { placed } from '../schema/names.js';
import { isInteger } from '../translate/coercion/numeric.js';
import { resolveType } from '../translate/coercion/type-names.js';
import {
  constantText,
  itemsOf,
  namesOf,
  nodeAs,
  optionsOf,
  qualifiedName,
  relationName,
  required,
} from '../translate/parse/nodes.js';
import { missingRelation } from '../translate/query/relations.js';
import { T } from '../types/builtin.js';
import { typeLength } from '../types/modifiers.js';
import type { SqlType } from '../types/sql-type.js';
import { columnNamed, type Definition } from './definition.js';

const invalid = (message: string): PgError => new PgError('invalid_parameter_value', message);
const highest = (type: SqlType): bigint => 2n ** BigInt(8 * typeLength(type) - 1) - 1n;

function ownerOf(ddl: Definition, node: Node | undefined): Sequence['ownedBy'] {
  const names = namesOf(itemsOf(node));
  if (names.length === 1 && names[0] !== 'none') throw new PgError('syntax_error', 'invalid OWNED BY option');
  if (names.length < 2) return undefined;
  const { schema, name } = qualifiedName(names.slice(0, -1));
  const table = required(ddl.relation({ schemaname: schema, relname: name }));
  return { table: table.oid, column: columnNamed(table, names.at(-1)).name };
}

type Unbounded = Omit<Sequence, 'start' | 'increment' | 'min' | 'max' | 'cycle'> & Partial<Sequence>;

export function configureSequence(ddl: Definition, base: Unbounded, nodes: readonly Node[] | undefined): Sequence {
  const options = optionsOf(nodes);
  const number = (name: string, kept: bigint | undefined): bigint | undefined => {
    const text = constantText(options.get(name)?.arg);
    return text === undefined ? (options.has(name) ? undefined : kept) : BigInt(text);
  };
  const typeName = nodeAs(options.get('as')?.arg, 'TypeName');
  const type = typeName ? resolveType(ddl.analyzer, typeName) : base.type;
  if (!isInteger(type)) throw invalid('sequence type must be smallint, integer, or bigint');
  const increment = number('increment', base.increment) ?? 1n;
  const max =
    number('maxvalue', base.max === highest(base.type) ? highest(type) : base.max) ??
    (increment > 0n ? highest(type) : -1n);
  const isLowest = base.min === -highest(base.type) - 1n && type.oid !== base.type.oid;
  const min =
    number('minvalue', isLowest ? -highest(type) - 1n : base.min) ?? (increment > 0n ? 1n : -highest(type) - 1n);
  const start = number('start', base.start) ?? (increment > 0n ? min : max);
  const restart = number('restart', undefined) ?? start;
  if (increment === 0n) throw invalid('INCREMENT must not be zero');
  if ((number('cache', 1n) ?? 1n) < 1n) throw invalid('CACHE must be greater than zero');
  if (min >= max || max > highest(type) || min < -highest(type) - 1n)
    throw invalid(`MINVALUE (${min}) must be less than MAXVALUE (${max}), within the sequence's type`);
  if ([start, restart].some((value) => value < min || value > max))
    throw invalid(`START value must be between MINVALUE (${min}) and MAXVALUE (${max})`);
  const cycle = options.has('cycle') ? constantText(options.get('cycle')?.arg) === 'true' : (base.cycle ?? false);
  const ownedBy = options.has('owned_by') ? ownerOf(ddl, options.get('owned_by')?.arg) : base.ownedBy;
  const wanted = Number(number('cache', undefined) ?? base.cache ?? 1);
  if (wanted < 1) throw invalid(`CACHE (${wanted}) must be greater than zero`);
  const cache = wanted > 1 ? wanted : undefined;
  const sequence = ddl.put({ ...base, cache, type, increment, min, max, start, cycle, ownedBy });
  // A new sequence is left where it stands, so that running the statement again after ROLLBACK TO does not rewind it.
  const { start: oldStart } = base;
  if (oldStart !== undefined && options.has('restart'))
    ddl.steps.push(async (execution) => moveSequence(execution, sequence, { last: restart, called: false }));
  else if (oldStart !== undefined && oldStart !== start)
    ddl.perform(async ({ session }) => session.schema.counters.keep({ ...sequence, start: oldStart }));
  return sequence;
}

export function newSequence(
  ddl: Definition,
  namespace: Namespace,
  name: string,
  options: readonly Node[] | undefined,
  rest: Partial<Sequence> = {},
): Sequence {
  return configureSequence(
    ddl,
    { kind: 'sequence', oid: ddl.newOid(namespace), ...placed(namespace, name), type: T.int8, ...rest },
    options,
  );
}

export function createSequence({ sequence, options, if_not_exists }: CreateSeqStmt, ddl: Definition): void {
  const name = relationName(required(sequence));
  const namespace = ddl.namespaceFor(name, sequence?.relpersistence);
  if (ddl.claimName(namespace, name.name, if_not_exists)) newSequence(ddl, namespace, name.name, options);
}

export function alterSequence({ sequence, options, missing_ok }: AlterSeqStmt, ddl: Definition): void {
  const found = ddl.schema.findSequence(relationName(required(sequence)), ddl.searchPath);
  const owner = found?.ownedBy && ddl.schema.relationWithOid(found.ownedBy.table);
  if (owner && optionsOf(options).has('owned_by') && columnNamed(owner, found?.ownedBy?.column).identity)
    throw new PgError('feature_not_supported', 'cannot change ownership of identity sequence');
  if (found) configureSequence(ddl, found, options);
  else ddl.skipOrFail(missing_ok, missingRelation(ddl.analyzer, required(sequence)));
}
