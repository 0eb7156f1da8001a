import type { DeallocateStmt, ExecuteStmt, Node, PrepareStmt, TypeName } from '@pgsql/types';
import { PgError } from '../../pg/error.js';
import type { ParsedStatement } from '../../translate/plan.js';
import { chunkValues } from '../../types/chunk.js';
import type { SqlType, TypedValue } from '../../types/sql-type.js';
import type { Session } from '../session.js';
import { type Bound, type Command, Statement } from '../statement.js';
import { action } from './action.js';

function typeNameOf({ schema = 'pg_catalog', name, element }: SqlType): TypeName {
  if (element) return { ...typeNameOf(element), arrayBounds: [{ Integer: { ival: -1 } }] };
  return { names: [schema, name].map((sval) => ({ String: { sval } })), typemod: -1 };
}

/** Binds `SELECT value::type, …`, which is how types are resolved and arguments computed. */
function selectCasts(session: Session, parsed: ParsedStatement, casts: readonly [Node, TypeName][]): Promise<Bound> {
  const targetList = casts.map(([arg, typeName]): Node => ({ ResTarget: { val: { TypeCast: { arg, typeName } } } }));
  const node: Node = { SelectStmt: { targetList, op: 'SETOP_NONE', limitOption: 'LIMIT_OPTION_DEFAULT' } };
  return session.planner.bind(new Statement({ ...parsed, node }), []);
}

async function resolveTypes(session: Session, parsed: ParsedStatement, names: readonly Node[]): Promise<SqlType[]> {
  const casts = names.flatMap((name): [Node, TypeName][] =>
    'TypeName' in name ? [[{ A_Const: { isnull: true } }, { ...name.TypeName, typmods: undefined }]] : [],
  );
  if (casts.length === 0) return [];
  return (await selectCasts(session, parsed, casts)).plan.columns?.map(({ type }) => type) ?? [];
}

async function evaluate(session: Session, parsed: ParsedStatement, casts: [Node, TypeName][]): Promise<TypedValue[]> {
  if (casts.length === 0) return [];
  const bound = await selectCasts(session, parsed, casts);
  const { rows } = await session.run(bound, false);
  try {
    await rows?.fill();
    const slice = await rows?.read(0, 1);
    const [values = []] = slice ? chunkValues(slice.chunk) : [];
    return bound.plan.columns?.map(({ type }, at) => ({ type, value: values[at] ?? null })) ?? [];
  } finally {
    rows?.close();
  }
}

export function prepare(session: Session, node: PrepareStmt, parsed: ParsedStatement): Command {
  return action('PREPARE', async () => {
    const declared = await resolveTypes(session, parsed, node.argtypes ?? []);
    const prepared = await session.planner.prepareStatement(new Statement({ ...parsed, node: node.query }, declared));
    session.statements.add(node.name ?? '', { ...prepared, fromSql: true });
  });
}

export function executePrepared(session: Session, node: ExecuteStmt, parsed: ParsedStatement): Command {
  const { name = '', params = [] } = node;
  return {
    kind: 'command',
    columns: session.statements.named.get(name)?.columns,
    async run(_, last) {
      const prepared = session.statements.get(name);
      const types = prepared.parameterTypes;
      if (types.length > 0 && params.length !== types.length) {
        throw new PgError('syntax_error', `wrong number of parameters for prepared statement "${name}"`, {
          detail: `Expected ${types.length} parameters but got ${params.length}.`,
        });
      }
      const casts = types.flatMap((type, at): [Node, TypeName][] =>
        params[at] ? [[params[at], typeNameOf(type)]] : [],
      );
      return session.run(await session.planner.bindPrepared(prepared, await evaluate(session, parsed, casts)), last);
    },
  };
}

export function deallocate({ statements }: Session, { name }: DeallocateStmt): Command {
  if (name === undefined) return action('DEALLOCATE ALL', () => statements.closeNamed());
  return action('DEALLOCATE', () => {
    statements.get(name);
    statements.close(name);
  });
}
