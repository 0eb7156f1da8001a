import { PgError } from '../../../pg/error.js';
import { Authority } from '../../../schema/authority.js';
import { Analyzer, type Setting } from '../../../translate/analyzer.js';
import type { Plan } from '../../../translate/plan.js';
import { inDuckdbNames } from '../../native/names.js';
import { planNative } from '../../native/plan.js';
import { NativeStatement } from './statement.js';

/** Plans a statement in DuckDB's dialect, if the session's role may run it. */
export async function planCheckedNative(setting: Setting): Promise<Plan> {
  const { session, statement, declared } = setting;
  const authority = new Authority(session);
  const checked = authority.isRestricted
    ? await Analyzer.run(setting, (analyzer) => new NativeStatement(analyzer, inDuckdbNames(statement.text, session)))
    : undefined;
  const plan = await planNative(statement, session, declared, (analysis) => checked?.checkPlan(analysis));
  if (plan.effect !== 'schema' || !authority.lacksRules) return plan;
  throw new PgError('object_not_in_prerequisite_state', "the lake's rules of access have not been written", {
    hint: 'Connect again as a superuser.',
  });
}
