import type { ClosePortalStmt, DeclareCursorStmt, FetchStmt } from '@pgsql/types';
import { PgError } from '../../pg/error.js';
import { nodeAs } from '../../translate/parse/nodes.js';
import type { ParsedStatement } from '../../translate/plan.js';
import type { SqlType } from '../../types/sql-type.js';
import type { Portal } from '../portal.js';
import { RowBuffer } from '../rows/row-buffer.js';
import type { RowSource } from '../rows/row-source.js';
import type { Session } from '../session.js';
import { type Command, innerStatement, Statement } from '../statement.js';
import { action, outsideBlock } from './action.js';

/** The bits of DECLARE's options in the parse tree. */
const OPTION = { binary: 0x1, scroll: 0x2, noScroll: 0x4, hold: 0x20 };
/** The parser's count for FETCH ALL. */
const ALL = 2 ** 31 - 1;

export async function declareCursor(
  session: Session,
  { portalname: name = '', options = 0, query }: DeclareCursorStmt,
  parsed: ParsedStatement,
  declared: readonly (SqlType | undefined)[],
): Promise<Command> {
  const has = (option: keyof typeof OPTION): boolean => (options & OPTION[option]) !== 0;
  if (has('scroll') && has('noScroll')) {
    throw new PgError('invalid_cursor_definition', 'cannot specify both SCROLL and NO SCROLL');
  }
  const statement = new Statement(innerStatement(parsed, 'for', query), declared);
  const plan = await session.planner.plan(statement);
  if (plan.kind !== 'command' && plan.effect !== 'read') {
    throw new PgError('feature_not_supported', 'DECLARE CURSOR must not contain data-modifying statements');
  }
  return {
    kind: 'command',
    parameterTypes: plan.parameterTypes,
    async run(parameters) {
      const error = outsideBlock(session, 'DECLARE CURSOR');
      if (error && !has('hold')) throw error;
      const portal = await session.openPortal(name, await session.planner.bind(statement, parameters), {
        cursor: true,
        hold: has('hold'),
        scroll: has('scroll') || (has('noScroll') || nodeAs(query, 'SelectStmt')?.lockingClause ? false : undefined),
        binary: plan.columns?.map(() => has('binary')),
      });
      await session.start(portal, false);
      return { command: 'DECLARE CURSOR' };
    },
  };
}

async function skip(portal: Portal, count: number): Promise<number> {
  if (count < 0) return portal.stepBack(-count);
  let passed = 0;
  while (passed < count) {
    const slice = await portal.forward(count - passed);
    if (!slice) break;
    passed += slice.to - slice.from;
  }
  return passed;
}

/** Moves to where a FETCH begins, and gives how many rows it takes from there: backwards, if negative. */
async function seek(portal: Portal, direction: FetchStmt['direction'], count: number): Promise<number> {
  if (direction === 'FETCH_ABSOLUTE') {
    if (count < 0) await skip(portal, Infinity);
    return seek(portal, 'FETCH_RELATIVE', count < 0 ? count : count - portal.position);
  }
  if (count === 0) {
    // The present row again, if the cursor stands on one.
    if (portal.position === 0 || portal.position > (portal.rows?.rowCount ?? 0)) return 0;
    portal.stepBack(1);
    return 1;
  }
  if (direction !== 'FETCH_RELATIVE') return direction === 'FETCH_BACKWARD' ? -count : count;
  await skip(portal, count - Math.sign(count));
  return Math.sign(count);
}

function rowsFrom(portal: Portal, count: number): RowSource {
  let left = Math.abs(count);
  return {
    async next() {
      if (left === 0) return undefined;
      const slice = await (count > 0 ? portal.forward(left) : portal.backward());
      if (slice) left -= slice.to - slice.from;
      return slice;
    },
  };
}

export function fetchRows(session: Session, node: FetchStmt): Command {
  const { portalname: name = '', ismove: moves } = node;
  const howMany = Number(node.howMany ?? 0);
  const known = moves ? undefined : session.portals.find(name);
  return {
    kind: 'command',
    columns: known?.columns,
    binary: known?.binary[0],
    async run() {
      const portal = session.portals.get(name, 'cursor');
      if (portal.bound.plan.kind === 'command' || (known && known !== portal)) {
        throw new PgError('object_not_in_prerequisite_state', `portal "${name}" cannot be run`);
      }
      await session.start(portal, false);
      const count = await seek(portal, node.direction, howMany === ALL ? Infinity : howMany);
      if (moves) return { command: 'MOVE', rowCount: await skip(portal, count) };
      const rows = new RowBuffer(rowsFrom(portal, count), session.context.spool);
      // PostgreSQL runs a FETCH before it describes the rows, so an error comes first.
      await rows.prime();
      rows.throwIfFailed();
      return { command: 'FETCH', rows };
    },
  };
}

export function closeCursor({ portals }: Session, { portalname: name }: ClosePortalStmt): Command {
  if (name === undefined) return action('CLOSE CURSOR ALL', () => portals.closeAll());
  return action('CLOSE CURSOR', () => portals.drop(portals.get(name, 'cursor')));
}
