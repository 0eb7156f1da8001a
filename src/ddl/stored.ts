/** Making a table's expressions again from their trees, after something that they use has changed. */

import type { DefinitionTree } from '../schema/definition-tree.js';
import type { Relation, StoredExpression } from '../schema/model.js';
import { assign, resolved } from '../translate/coercion/coerce.js';
import { expression } from '../translate/expressions/expression.js';
import { parseExpression } from '../translate/parse/parser.js';
import type { Definition } from './definition.js';
import { printTree } from './printing/print.js';
import { definitionsOf, expressionsOf, type Held, treeOf } from './resolved/trees.js';
import { rowScope, withTree } from './source.js';

/** Applies `change` to a table's expressions. */
export function withExpressions(table: Relation, change: (held: Held) => StoredExpression): Relation {
  return {
    ...table,
    columns: table.columns.map((column) => ({
      ...column,
      default: column.default && change({ stored: column.default, column }),
      generated: column.generated && change({ stored: column.generated, column }),
    })),
    constraints: table.constraints.map((check) =>
      check.kind === 'check' ? { ...check, expression: change({ stored: check.expression }) } : check,
    ),
    partitioning: table.partitioning && {
      ...table.partitioning,
      keys: table.partitioning.keys.map((key) => ({ ...key, expression: change({ stored: key.expression }) })),
    },
    indexes: table.indexes.map((index) => ({
      ...index,
      predicate: index.predicate && change({ stored: index.predicate }),
      keys: index.keys.map((key) => ({ ...key, expression: change({ stored: key.expression }) })),
    })),
  };
}

export const isIndexed = ({ indexes }: Relation, stored: StoredExpression): boolean =>
  indexes.some((index) => expressionsOf(index).includes(stored));

/** The clause to translate one of the table's expressions in. */
export const clauseOf = (table: Relation, stored: StoredExpression): string =>
  isIndexed(table, stored) ? 'index expressions' : 'check constraints';

/** Both texts of an expression of `table`, made from `tree`. */
export function retranslated(
  ddl: Definition,
  table: Relation,
  { stored, column }: Held,
  tree: DefinitionTree,
): StoredExpression {
  const analyzer = ddl.analyzer.apart({ searchPath: tree.searchPath });
  const scope = rowScope(analyzer, clauseOf(table, stored), table);
  const text = printTree(analyzer.session, table, tree, { layout: 'translation' });
  return analyzer.elsewhere(() => {
    const value = expression(parseExpression(text), scope);
    const { sql } = column ? assign(scope, value, column) : resolved(scope, value);
    return withTree(analyzer.session, table, sql.text, tree);
  });
}

export type Trees = ReadonlyMap<StoredExpression, DefinitionTree>;

/** The trees that `isAffected` picks among those of all tables' expressions. Take them before the change. */
export function expressionTrees(
  ddl: Definition,
  isAffected: (tree: DefinitionTree, table: Relation) => boolean,
): Trees {
  return new Map(
    ddl.schema.relations.flatMap((table) =>
      definitionsOf(table).flatMap((held): [StoredExpression, DefinitionTree][] => {
        const tree = held.stored === table.definition ? undefined : treeOf(ddl.analyzer, table, held);
        return tree && isAffected(tree, table) ? [[held.stored, tree]] : [];
      }),
    ),
  );
}

export function tablesWith({ schema }: Definition, trees: Trees): Relation[] {
  return schema.relations.filter((table) => definitionsOf(table).some(({ stored }) => trees.has(stored)));
}
