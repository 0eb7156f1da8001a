import type { DiscardStmt } from '@pgsql/types';
import { TEMP_CATALOG } from '../../engine/api.js';
import { forgetSequenceValues } from '../../functions/sequences.js';
import { quoteName } from '../../pg/quote.js';
import type { Session } from '../session.js';
import type { Command } from '../statement.js';
import { action } from './action.js';

/** Drops them one at a time, since CASCADE may remove others. */
async function dropTemporaryObjects(session: Session): Promise<void> {
  for (;;) {
    session.context.recheckSchema();
    const { schema } = await session.context.environment();
    const object = [...schema.relations, ...schema.sequences].find(
      ({ namespace }) => namespace.catalog === TEMP_CATALOG,
    );
    if (!object) return;
    const kind = schema.relationWithOid(object.oid)?.kind ?? 'sequence';
    for (const statement of await session.planner.parse(`DROP ${kind} pg_temp.${quoteName(object.name)} CASCADE`)) {
      (await session.run(await session.planner.bind(statement, []), false)).rows?.close();
    }
  }
}

async function discardAll(session: Session): Promise<void> {
  session.transaction.requireAlone('DISCARD ALL');
  session.portals.closeAll();
  session.settings.set('role', undefined, false);
  session.settings.resetAll();
  session.statements.closeNamed();
  session.listener.unlisten();
  session.advisoryLocks.releaseSessionLocks();
  forgetSequenceValues(session.context);
  await dropTemporaryObjects(session);
}

export function discard(session: Session, { target }: DiscardStmt): Command {
  switch (target) {
    case 'DISCARD_PLANS':
      return action('DISCARD PLANS', () => session.planner.clearCache());
    case 'DISCARD_SEQUENCES':
      return action('DISCARD SEQUENCES', () => forgetSequenceValues(session.context));
    case 'DISCARD_TEMP':
      return action('DISCARD TEMP', () => dropTemporaryObjects(session));
    default:
      return action('DISCARD ALL', () => discardAll(session));
  }
}
