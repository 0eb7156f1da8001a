/** A domain's default and checks, in the forms in which they are stored. */

import type { Node } from '@pgsql/types';
import { type DefinitionTree, withColumnsAs } from '../schema/definition-tree.js';
import type { StoredExpression, UserType } from '../schema/model.js';
import { SQL } from '../sql/fragment.js';
import { Expr } from '../translate/expr.js';
import { predicate } from '../translate/expressions/expression.js';
import { required } from '../translate/parse/nodes.js';
import { parseExpression } from '../translate/parse/parser.js';
import { rootScope } from '../translate/root-scope.js';
import { madeFrom } from '../types/user-types.js';
import { defaultOf } from './columns.js';
import type { Definition } from './definition.js';
import { printTree } from './printing/print.js';
import { expressionTree } from './resolved/resolve.js';
import { withTree } from './source.js';

const NO_OWNER = { columns: [] };

export function domainCheck({ analyzer }: Definition, { type }: UserType, node: Node): StoredExpression {
  const value = { name: 'value', expr: new Expr(SQL`$1`, madeFrom(type), { simple: true }) };
  const scope = rootScope(analyzer, 'check constraints', { ranges: [], columns: [value] });
  const test = predicate(node, scope, scope.clause);
  const tree = withColumnsAs(expressionTree(scope, node, test.type), 'VALUE');
  return withTree(analyzer.session, NO_OWNER, test.sql.text, tree);
}

export const domainDefault = (
  ddl: Definition,
  { name, type }: UserType,
  node: Node | undefined,
): StoredExpression | undefined => defaultOf(ddl, { name, type: madeFrom(type) }, node);

export const domainExpressions = (domain: UserType): StoredExpression[] => [
  ...(domain.default ? [domain.default] : []),
  ...(domain.checks ?? []).map(({ expression }) => expression),
];

export const domainTrees = (domain: UserType): DefinitionTree[] =>
  domainExpressions(domain).flatMap(({ tree }) => tree ?? []);

/** Copies the SQL of its default and checks into its type. */
export function withRulesInType(user: UserType): UserType {
  const checks = (user.checks ?? []).map(({ name, expression }) => ({ name, sql: expression.sql }));
  return {
    ...user,
    type: { ...user.type, domain: { ...required(user.type.domain), checks, defaultSql: user.default?.sql } },
  };
}

/** The domain with its expressions made again from their trees. */
export function withDomainRenewed(
  ddl: Definition,
  domain: UserType,
  edit: (tree: DefinitionTree) => DefinitionTree,
): UserType {
  function renewed(
    stored: StoredExpression,
    translate: (ddl: Definition, domain: UserType, node: Node) => StoredExpression | undefined,
  ): StoredExpression {
    const tree = edit(required(stored.tree));
    const node = parseExpression(printTree(ddl.analyzer.session, NO_OWNER, tree, { layout: 'translation' }));
    const { sql } = ddl.within(tree.searchPath ?? ddl.searchPath, (inner) => translate(inner, domain, node)) ?? stored;
    return withTree(ddl.analyzer.session, NO_OWNER, sql, tree);
  }
  return withRulesInType({
    ...domain,
    default: domain.default && renewed(domain.default, domainDefault),
    checks: domain.checks?.map((check) => ({ ...check, expression: renewed(check.expression, domainCheck) })),
  });
}
