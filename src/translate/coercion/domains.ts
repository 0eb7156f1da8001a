import { raiseSql } from '../../engine/raise.js';
import { quoteText } from '../../pg/quote.js';
import { SQL } from '../../sql/fragment.js';
import { domainRules } from '../../store/domain-rules.js';
import type { SqlType } from '../../types/sql-type.js';
import { derived, type Expr, sharing } from '../expr.js';

/** A value, already held as `type` is, that fails when it is evaluated unless the domains in `type` allow it. */
export function withinDomains(value: Expr, type: SqlType): Expr {
  if (domainRules(type, value.sql).length === 0) return value.as(type);
  const sql = sharing([value], (checked) => {
    const failures = domainRules(type, checked.sql).map(
      ({ broken, condition, message }) => SQL`WHEN ${broken} THEN ${raiseSql(condition, quoteText(message))}`,
    );
    return SQL`CASE ${SQL.join(failures, ' ')} ELSE ${checked} END`;
  });
  return derived(sql, type, [value]);
}
