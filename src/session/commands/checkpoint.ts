import { isFailure } from '../../engine/errors.js';
import { storeOfCatalog } from '../../store/stores.js';
import type { Session } from '../session.js';
import type { Command } from '../statement.js';
import { action } from './action.js';

/**
 * Runs outside the session's transaction, which DuckDB would refuse. Beside some open writes DuckDB cannot checkpoint. Every commit is
 * in its log already, so that is left for later. Gives nothing for a lake, where CHECKPOINT is upkeep.
 */
export function checkpoint({ shared: { database } }: Session): Command | undefined {
  if (storeOfCatalog(database.defaultCatalog).sharing) return undefined;
  return action('CHECKPOINT', async () => {
    const connection = await database.connect();
    try {
      await connection.run('CHECKPOINT');
    } catch (error) {
      if (!isFailure(error, 'checkpointIsBlocked')) throw error;
    } finally {
      await connection.close();
    }
  });
}
