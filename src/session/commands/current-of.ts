/** UPDATE and DELETE with WHERE CURRENT OF. Each runs as the same statement with a condition on the row's values. */

import type { Node } from '@pgsql/types';
import { PgError, unsupported } from '../../pg/error.js';
import { quoteName } from '../../pg/quote.js';
import type { Column } from '../../schema/model.js';
import { nodeAs, relationName, required } from '../../translate/parse/nodes.js';
import { parseExpression } from '../../translate/parse/parser.js';
import type { ParsedStatement } from '../../translate/plan.js';
import { formatText } from '../../types/codec.js';
import type { ResultColumn, SqlType, TypedValue } from '../../types/sql-type.js';
import { valueReader } from '../../types/vector/values.js';
import type { Portal } from '../portal.js';
import type { RowBuffer } from '../rows/row-buffer.js';
import type { Session } from '../session.js';
import { type Command, Statement } from '../statement.js';
import type { Result } from '../work.js';
import { identityIn, identityTest } from './cursor-rows.js';

type Texts = readonly (string | null)[];

/** What WHERE CURRENT OF has made of a cursor's rows, by their positions. The cursor goes on showing them as they were. */
const changedRows = new WeakMap<Portal, Map<number, Texts | 'deleted'>>();

async function textsAt(
  { context }: Session,
  rows: RowBuffer | undefined,
  columns: readonly ResultColumn[] = [],
  row: number,
): Promise<Texts | undefined> {
  const slice = row >= 0 ? await rows?.read(row, 1) : undefined;
  if (!slice) return undefined;
  return slice.chunk.vectors.map((vector, at) => {
    const { type } = required(columns[at]);
    const value = valueReader(vector, type)(slice.from);
    return value === null ? null : formatText(type, value, context.format);
  });
}

function noteChange({ transaction }: Session, portal: Portal, now: Texts | 'deleted'): void {
  const { position } = portal;
  const changed = changedRows.get(portal) ?? new Map<number, Texts | 'deleted'>();
  const before = changed.get(position);
  changedRows.set(portal, changed.set(position, now));
  undoneWith(transaction, () => (before ? changed.set(position, before) : changed.delete(position)));
}

const undoLogs = new WeakMap<Session['transaction'], (() => unknown)[]>();

/** A rollback calls its actions oldest first, and changes must be undone newest first. */
function undoneWith(transaction: Session['transaction'], undo: () => unknown): void {
  const log = undoLogs.get(transaction) ?? [];
  undoLogs.set(transaction, log);
  const place = log.push(undo) - 1;
  const rollback = (): void => {
    for (const step of log.splice(place).reverse()) step();
  };
  transaction.add({ rollback, commit: () => void log.splice(0) });
}

function cursorFor({ portals }: Session, name: string): Portal {
  const portal = portals.get(name, 'cursor');
  if (portals.isFromEarlierTransaction(name))
    throw new PgError('invalid_cursor_state', `cursor "${name}" is held from a previous transaction`);
  return portal;
}

/** Gives nothing for any other statement. */
export function positionedWrite(
  session: Session,
  parsed: ParsedStatement,
  declared: readonly (SqlType | undefined)[],
): Promise<Command> | undefined {
  const write = nodeAs(parsed.node, 'UpdateStmt') ?? nodeAs(parsed.node, 'DeleteStmt');
  const cursor = nodeAs(write?.whereClause, 'CurrentOfExpr')?.cursor_name;
  if (!write || cursor === undefined) return undefined;
  const [target, isUpdate] = [required(write.relation), nodeAs(parsed.node, 'UpdateStmt') !== undefined];
  const statementWith = (whereClause: Node, alsoReturned: readonly Column[] = []): Statement => {
    const alias = quoteName(target.alias?.aliasname ?? target.relname ?? '');
    const added = alsoReturned.map(
      ({ name }): Node => ({ ResTarget: { val: parseExpression(`${alias}.${quoteName(name)}`) } }),
    );
    const exprs = [...(write.returningClause?.exprs ?? []), ...added];
    const body = { ...write, whereClause, returningClause: exprs.length > 0 ? { exprs } : undefined };
    return new Statement({ ...parsed, node: isUpdate ? { UpdateStmt: body } : { DeleteStmt: body } }, declared);
  };
  const ofNoRow = statementWith(parseExpression('false'));

  async function run(parameters: readonly TypedValue[], shown: readonly ResultColumn[] | undefined): Promise<Result> {
    const { context, planner } = session;
    const unmatched = await planner.bind(ofNoRow, parameters);
    const table = required(context.schema.findRelation(relationName(target), context.searchPath));
    if (table.kind === 'view') throw unsupported('WHERE CURRENT OF on a view');
    const portal = cursorFor(session, cursor ?? '');
    const identity = identityIn(context, portal, table);
    const fetched = await textsAt(session, portal.rows, portal.columns, portal.position - 1);
    if (!fetched) throw new PgError('invalid_cursor_state', `cursor "${cursor}" is not positioned on a row`);
    const before =
      changedRows.get(portal)?.get(portal.position) ?? identity.places.map((place) => fetched[place] ?? null);
    if (before === 'deleted') return session.run(unmatched, false);
    const bound = await planner.bind(
      statementWith(identityTest(target, identity, before), identity.columns),
      parameters,
    );
    const { command, rows, columns = bound.plan.columns } = await session.run(bound, false);
    await rows?.fillOrClose();
    const after = await textsAt(session, rows, columns, 0);
    if (!after || !shown) rows?.close();
    if (!after)
      throw unsupported(
        'WHERE CURRENT OF on a row that another statement has changed, or that a trigger skips,',
        'Write the row by its key.',
      );
    noteChange(session, portal, isUpdate ? after.slice(-identity.columns.length) : 'deleted');
    return shown ? { command, rows, columns: columns?.slice(0, shown.length) } : { command, rowCount: 1 };
  }

  return session.planner.plan(ofNoRow).then(({ parameterTypes, columns }) => ({
    kind: 'command',
    parameterTypes,
    columns,
    run: (parameters) => run(parameters, columns),
  }));
}
