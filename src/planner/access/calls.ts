/** Calls in PostgreSQL's dialect. */

import type { FuncCall, Node } from '@pgsql/types';
import { denied } from '../../schema/authority.js';
import { isExtensionMember } from '../../schema/extensions.js';
import type { QualifiedName, Sequence, UserFunction } from '../../schema/model.js';
import type { Privilege } from '../../schema/rights.js';
import { callParameters } from '../../schema/routines.js';
import { constantText, namesOf, nodeAs, qualifiedName } from '../../translate/parse/nodes.js';
import { parseName } from '../../translate/parse/parser.js';
import { type Check, uncheckable } from './check.js';
import { type Argument, checkNativeCall, READS_FILES } from './native/calls.js';
import { builtinsOf } from './native/engine-facts.js';
import { folded, refuseServerText } from './native/names.js';
import { checkRoutine } from './routines.js';

/** Any one of these privileges will do. */
const SEQUENCE_FUNCTIONS: ReadonlyMap<string, readonly Privilege[]> = new Map([
  ['nextval', ['USAGE', 'UPDATE']],
  ['currval', ['USAGE', 'SELECT']],
  ['pg_sequence_last_value', ['USAGE', 'SELECT']],
  ['setval', ['UPDATE']],
]);

const ASKS_FOR_ROLE =
  /^(?:has_\w+|pg_has_role|current_user|current_role|user|getpgusername|current_schemas?|set_config)$/;

export function requireOnSequence(
  { authority, viewpoint }: Check,
  sequence: Sequence,
  anyOf: readonly Privilege[],
): void {
  if (!anyOf.some((privilege) => authority.has(viewpoint.caller, sequence, privilege)))
    throw denied(`permission denied for sequence ${sequence.name}`);
}

function sequenceCall(check: Check, called: string, argument: Node | undefined, wanted: readonly Privilege[]): void {
  const { authority, viewpoint } = check;
  if (authority.isSuperuser(viewpoint.caller)) return;
  const cast = nodeAs(argument, 'TypeCast');
  const text = constantText(namesOf(cast?.typeName?.names).at(-1) === 'regclass' ? cast?.arg : argument);
  // Digits would be taken for an OID.
  const isName = text !== undefined && !/^[\s\d+-]*$/.test(text);
  const sequence = isName && authority.schema.findSequence(parseName(text), viewpoint.searchPath);
  if (!sequence) throw uncheckable(`${called}() on anything but the name of a sequence`);
  check.requireUsage(sequence);
  const namesakes = viewpoint.compiled?.filter((one) => one.kind === 'sequence' && one.name === sequence.name) ?? [];
  for (const one of [sequence, ...namesakes]) if (one.kind === 'sequence') requireOnSequence(check, one, wanted);
}

/** Types are not known here, so every overload counts that takes so many arguments. */
function takes(routine: UserFunction, count: number): boolean {
  const parameters = callParameters(routine);
  const fewest = parameters.filter((parameter) => parameter.default === undefined).length;
  return count >= fewest && (count <= parameters.length || parameters.some(({ mode }) => mode === 'variadic'));
}

/** Stored SQL may hold the body of a function that the name no longer finds first. */
function routinesNamed({ authority, viewpoint }: Check, name: QualifiedName): UserFunction[] {
  const { compiled = [], searchPath, isResolved } = viewpoint;
  const found = authority.schema.findFunctions(name, searchPath);
  const held = compiled.flatMap((one) => (one.kind === 'function' && one.name === name.name ? one : []));
  return [...new Set(isResolved && held.length > 0 && name.schema ? held : [...found, ...held])];
}

function argumentOf(node: Node): Argument {
  const { name, arg } = nodeAs(node, 'NamedArgExpr') ?? { arg: node };
  return { name, constant: nodeAs(arg, 'A_Const') && constantText(arg) };
}

/** Stored SQL may call DuckDB's function, where the user has since made one of that name. */
function mayBeStale(check: Check, { schema, name }: QualifiedName): boolean {
  if (!check.viewpoint.compiled || schema !== undefined) return false;
  const { values, tables } = builtinsOf(check);
  return values.has(folded(name)) || tables.has(folded(name));
}

/** Anything but a string could become one as a function is inlined. */
function checkPaths(check: Check, argument: Node | undefined): void {
  for (const path of nodeAs(argument, 'A_ArrayExpr')?.elements ?? [argument]) {
    const text = nodeAs(nodeAs(path, 'TypeCast')?.arg ?? path, 'A_Const')?.sval?.sval;
    if (text === undefined || text.startsWith('{')) throw uncheckable('a path that is not a plain string');
    refuseServerText(check, text);
  }
}

export function checkCall(check: Check, call: FuncCall, isInFrom: boolean): void {
  const { registry, session } = check.analyzer;
  const parts = namesOf(call.funcname);
  const name = qualifiedName(parts);
  const { args = [] } = call;
  const own = routinesNamed(check, name);
  const isCounted = !call.func_variadic && !call.agg_within_group;
  for (const routine of own) if (!isCounted || takes(routine, args.length)) checkRoutine(check, routine);
  const isSystem =
    name.schema === undefined ||
    ['pg_catalog', 'information_schema'].includes(name.schema) ||
    isExtensionMember(session.schema, name.schema, name.name);
  const wanted = SEQUENCE_FUNCTIONS.get(name.name);
  if (wanted) sequenceCall(check, name.name, args[0], wanted);
  check.findings.asksForRole ||= ASKS_FOR_ROLE.test(name.name);
  if ((isSystem && registry.overloads(name.name).length > 0) || (own.length > 0 && !mayBeStale(check, name))) return;
  // Any other name goes to DuckDB, where it may be a macro, or read files, statistics or the lake's history.
  if (isInFrom && READS_FILES.test(folded(name.name)) && !check.isSuperuser) checkPaths(check, args[0]);
  checkNativeCall(check, {
    name: parts.join('.'),
    args: () => args.map(argumentOf),
    isValue: () => !isInFrom,
    isInFrom: () => isInFrom,
  });
}
