import type { DoStmt } from '@pgsql/types';
import { unsupported } from '../../pg/error.js';
import { constantText, optionsOf } from '../../translate/parse/nodes.js';
import { routinesOf } from '../routines/host.js';
import type { Session } from '../session.js';
import type { Command } from '../statement.js';
import { action } from './action.js';

export function doBlock(session: Session, { args }: DoStmt): Command {
  return action('DO', () => {
    const options = optionsOf(args);
    const language = constantText(options.get('language')?.arg) ?? 'plpgsql';
    if (language !== 'plpgsql') throw unsupported(`DO in the language ${language}`);
    return routinesOf(session).runBlock(constantText(options.get('as')?.arg) ?? '');
  });
}
