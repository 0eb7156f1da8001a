/** What the domains in a type ask of a value. */

import { quoteName } from '../pg/quote.js';
import type { RowRule } from '../schema/model.js';
import { SQL, type Sql } from '../sql/fragment.js';
import { memberType } from '../types/literal.js';
import { formatType } from '../types/modifiers.js';
import type { Domain, SqlType } from '../types/sql-type.js';

export type ValueRule = Omit<RowRule, 'broken'> & { readonly broken: Sql };

const lineage = (domain: Domain | undefined): Domain[] => (domain ? [...lineage(domain.base), domain] : []);

function ownRules(type: SqlType, value: Sql): ValueRule[] {
  const domains = lineage(type.domain);
  const name = type.domain && formatType({ ...type, ...type.domain, element: undefined });
  const checks = domains.flatMap((domain) => domain.checks.toSorted((a, b) => (a.name < b.name ? -1 : 1)));
  const notNull: ValueRule = {
    broken: SQL`${value} IS NULL`,
    condition: 'not_null_violation',
    message: `domain ${name} does not allow null values`,
  };
  return [
    ...(domains.some((domain) => domain.notNull) ? [notNull] : []),
    ...checks.map(
      (check): ValueRule => ({
        broken: SQL`NOT ${SQL.of(check.sql).replaceTokens(({ kind }) => (kind === 'parameter' ? value : undefined))}`,
        condition: 'check_violation',
        message: `value for domain ${name} violates check constraint "${check.name}"`,
      }),
    ),
  ];
}

export function hasDomain({ domain, element, fields }: SqlType): boolean {
  return Boolean(domain ?? (element ? hasDomain(element) : fields?.some((field) => hasDomain(field.type))));
}

/** Those of its elements and fields come first. `value` is repeated. */
export function domainRules(type: SqlType, value: Sql): ValueRule[] {
  if (!hasDomain(type)) return [];
  const member = `member${type.storage.length}`;
  const ofElements = (type.element ? domainRules(memberType(type), SQL.of(member)) : []).map((rule) => ({
    ...rule,
    broken: SQL`list_contains(list_transform(${value}, lambda ${member}: ${rule.broken}), true)`,
  }));
  const ofFields = (type.fields ?? [])
    .flatMap((field) => domainRules(field.type, SQL`(${value}).${quoteName(field.name)}`))
    .map((rule) => ({ ...rule, broken: SQL`(${value} IS NOT NULL AND ${rule.broken})` }));
  return [...ofElements, ...ofFields, ...ownRules(type, value)];
}
