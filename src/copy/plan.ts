import type { CopyStmt } from '@pgsql/types';
import { PgError } from '../pg/error.js';
import type { Translator } from '../planner/translator.js';
import type { ParsedStatement, Plan, SessionView } from '../translate/plan.js';
import { planCopyFrom } from './in/plan.js';
import { WrittenOptions } from './options.js';
import { planCopyTo } from './out/plan.js';
import { refuseParentSteps } from './server/ownership.js';

export async function planCopy(
  node: CopyStmt,
  statement: ParsedStatement,
  session: SessionView,
  translator: Translator,
): Promise<Plan> {
  refuseParentSteps(node.filename);
  if (node.is_program) {
    throw new PgError('insufficient_privilege', 'COPY to or from a program is not allowed', {
      hint: "psql's \\copy can run a program on your own machine.",
    });
  }
  const request = { node, written: new WrittenOptions(node.options), statement, session, translator };
  return node.is_from ? planCopyFrom(request) : planCopyTo(request);
}
