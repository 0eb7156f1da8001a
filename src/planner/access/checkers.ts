import { Authority } from '../../schema/authority.js';
import type { Analyzer } from '../../translate/analyzer.js';
import { Check, type Checkers, Findings, type Review } from './check.js';
import { NativeText } from './native/text.js';
import { QueryCheck } from './query-check.js';
import { checkView } from './views.js';

const CHECKERS: Checkers = {
  tree: (check, tree) => new QueryCheck(check).tree(tree),
  storedText: (check, sql, home) => new NativeText(check, sql, home).checkAll(),
  view: checkView,
};

/** The check of a whole statement, for the session's current role. */
export function newCheck(
  analyzer: Analyzer,
  options: Partial<Pick<Review, 'asker' | 'isNative' | 'mayAsk'>> = {},
): Check {
  const authority = new Authority(analyzer.session);
  const { asker = authority.current, isNative = false, mayAsk = true } = options;
  return new Check(
    { analyzer, authority, checkers: CHECKERS, findings: new Findings(), asker, isNative, mayAsk },
    { role: asker, caller: asker, searchPath: analyzer.session.searchPath, isResolved: false },
  );
}
