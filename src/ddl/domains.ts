import type { AlterDomainStmt, Constraint, CreateDomainStmt, Node } from '@pgsql/types';
import { PgError } from '../pg/error.js';
import type { DomainCheck, UserType } from '../schema/model.js';
import { placed } from '../schema/names.js';
import { columnDomainRules } from '../store/row-rules.js';
import { resolveType } from '../translate/coercion/type-names.js';
import { namesOf, nodeAs, nodesOf, qualifiedName, required } from '../translate/parse/nodes.js';
import type { Domain } from '../types/sql-type.js';
import { isMadeOf, objectOf, withVersion } from '../types/user-types.js';
import { collatedType } from './columns.js';
import { chooseName, type Definition } from './definition.js';
import { domainCheck, domainDefault, withRulesInType } from './domain-expressions.js';
import { claimTypeName } from './enums.js';
import { findObject } from './objects.js';
import { retype } from './retype.js';
import { validateRules } from './validate.js';

const withDomain = (user: UserType, change: Partial<Domain>): UserType => ({
  ...user,
  type: { ...user.type, domain: { ...required(user.type.domain), ...change } },
});

function newCheck(ddl: Definition, domain: UserType, node: Constraint): DomainCheck {
  if (node.contype !== 'CONSTR_CHECK') {
    const isAttribute = node.contype?.startsWith('CONSTR_ATTR');
    throw new PgError(isAttribute ? 'feature_not_supported' : 'syntax_error', 'a domain can have no such constraint');
  }
  const isTaken = (name: string): boolean => domain.checks?.some((check) => check.name === name) ?? false;
  if (node.conname && isTaken(node.conname))
    throw new PgError('duplicate_object', `constraint "${node.conname}" for domain "${domain.name}" already exists`);
  return {
    oid: ddl.newOid(domain.namespace),
    name: node.conname ?? chooseName(domain.name, [], 'check', isTaken),
    expression: domainCheck(ddl, domain, required(node.raw_expr)),
    unvalidated: node.skip_validation,
  };
}

const withCheck = (domain: UserType, check: DomainCheck): UserType => ({
  ...domain,
  checks: [...(domain.checks ?? []), check],
});

export function defineDomain(
  { domainname, typeName, collClause, constraints }: CreateDomainStmt,
  ddl: Definition,
): void {
  const qualified = qualifiedName(namesOf(domainname));
  const [{ name }, namespace] = [qualified, ddl.namespaceFor(qualified)];
  claimTypeName(ddl, namespace, name);
  const base = collatedType(ddl, resolveType(ddl.analyzer, required(typeName)), collClause);
  if (base.category === 'P' || base.category === 'X')
    throw new PgError('datatype_mismatch', `"${base.name}" is not a valid base type for a domain`);
  const nodes = nodesOf(constraints, 'Constraint');
  const take = (kind: Constraint['contype']): Constraint[] => nodes.filter(({ contype }) => contype === kind);
  const [defaults, notNulls, nulls] = [take('CONSTR_DEFAULT'), take('CONSTR_NOTNULL'), take('CONSTR_NULL')];
  if (defaults.length > 1) throw new PgError('syntax_error', 'multiple default expressions');
  if (notNulls[0] && nulls[0]) throw new PgError('syntax_error', 'conflicting NULL/NOT NULL constraints');
  const oid = ddl.newOid(namespace);
  const domain = { oid, name, schema: namespace.name, notNull: notNulls.length > 0, checks: [], base: base.domain };
  let user: UserType = { kind: 'type', oid, ...placed(namespace, name), type: { ...base, domain } };
  const inherited = ddl.schema.types.find((other) => other.oid === objectOf(base) && base.domain)?.default;
  user = { ...user, default: defaults[0] ? domainDefault(ddl, user, defaults[0].raw_expr) : inherited };
  for (const node of nodes.filter((one) => ![...defaults, ...notNulls, ...nulls].includes(one)))
    user = withCheck(user, newCheck(ddl, user, node));
  ddl.put(withRulesInType(user));
}

/** Checks the stored values of the domain against one of its rules. */
function validate(ddl: Definition, domain: UserType, rule: Partial<Domain>): void {
  const { type } = withDomain(domain, { notNull: false, checks: [], base: undefined, ...rule });
  for (const table of ddl.schema.relations.filter(({ kind }) => kind !== 'view'))
    for (const column of table.columns.filter((one) => isMadeOf(one.type, domain.oid))) {
      const what = rule.notNull ? 'null values' : 'values that violate the new constraint';
      const message = `column "${column.name}" of table "${table.name}" contains ${what}`;
      const rules = columnDomainRules({ ...column, type: withVersion(column.type, type) });
      validateRules(
        ddl,
        table,
        rules.map((one) => ({ ...one, message })),
      );
    }
}

function validated(ddl: Definition, domain: UserType, check: DomainCheck): DomainCheck {
  validate(ddl, domain, { checks: [{ name: check.name, sql: check.expression.sql }] });
  return { ...check, unvalidated: undefined };
}

/** Changes one of the domain's checks, or drops it if `change` gives nothing. */
export function withChangedCheck(
  ddl: Definition,
  domain: UserType,
  { name, missing_ok }: Pick<AlterDomainStmt, 'name' | 'missing_ok'>,
  change: (check: DomainCheck) => DomainCheck | undefined,
): UserType {
  if (!domain.checks?.some((check) => check.name === name))
    ddl.skipOrFail(
      missing_ok,
      new PgError('undefined_object', `constraint "${name}" of domain "${domain.name}" does not exist`),
    );
  return withRulesInType({
    ...domain,
    checks: domain.checks?.flatMap((check) => (check.name === name ? (change(check) ?? []) : check)),
  });
}

/** Under the letters that the parser gives them. */
const ACTIONS: Readonly<Record<string, (ddl: Definition, domain: UserType, node: AlterDomainStmt) => UserType>> = {
  T: (ddl, domain, { def }) => ({ ...domain, default: domainDefault(ddl, domain, def) }),
  N: (_, domain) => withDomain(domain, { notNull: false }),
  O(ddl, domain) {
    validate(ddl, domain, { notNull: true });
    return withDomain(domain, { notNull: true });
  },
  C(ddl, domain, { def }) {
    const check = newCheck(ddl, domain, required(nodeAs(def, 'Constraint')));
    return withCheck(domain, check.unvalidated ? check : validated(ddl, domain, check));
  },
  X: (ddl, domain, node) => withChangedCheck(ddl, domain, node, () => undefined),
  V: (ddl, domain, node) => withChangedCheck(ddl, domain, node, (check) => validated(ddl, domain, check)),
};

export function domainNamed(ddl: Definition, name: Node | undefined): UserType {
  const found = findObject(ddl, 'OBJECT_DOMAIN', name);
  return required(found?.kind === 'type' ? found : undefined);
}

export function alterDomain(node: AlterDomainStmt, ddl: Definition): void {
  const domain = domainNamed(ddl, { List: { items: node.typeName } });
  retype(ddl, withRulesInType(required(ACTIONS[node.subtype ?? ''])(ddl, domain, node)));
}

export function renameDomainCheck(ddl: Definition, object: Node | undefined, from: string, to: string): void {
  const domain = domainNamed(ddl, object);
  if (domain.checks?.some(({ name }) => name === to))
    throw new PgError('duplicate_object', `constraint "${to}" for domain ${domain.name} already exists`);
  retype(
    ddl,
    withChangedCheck(ddl, domain, { name: from }, (check) => ({ ...check, name: to })),
  );
}
