import type { Node, SelectStmt } from '@pgsql/types';
import type { ColumnId, ColumnNode, FromItem, Parts } from '../../schema/definition-tree.js';
import type { Relation } from '../../schema/model.js';
import type { Expr } from '../../translate/expr.js';
import { expression } from '../../translate/expressions/expression.js';
import type { Scope, ScopeColumn, Trace } from '../../translate/scope.js';
import type { SqlType } from '../../types/sql-type.js';
import type { Term } from './parts.js';

/** The query whose FROM items are being gathered. */
export interface QueryState {
  readonly items: FromItem[];
  sharesMerged?: boolean;
}

export interface KnownColumn extends ColumnId, Pick<ColumnNode, 'through'> {
  readonly query: QueryState;
}

/** What a query's place asks of its select list. */
export interface Outputs {
  /** `view` where they are the view's columns; `unseen` where nothing can refer to their names. */
  readonly names: 'view' | 'own' | 'unseen';
  /** The types that a set operation gives them. */
  readonly types?: readonly SqlType[];
}

/** The making of one tree. Expressions and queries hold each other, so each reaches the other through this. */
export interface Resolution {
  readonly trace: Trace;
  readonly columns: Map<ScopeColumn, KnownColumn>;
  /** By a range's columns, which stay the same array when an outer join copies the range. */
  readonly ranges: Map<readonly ScopeColumn[], number>;
  /** The relations whose rows it uses as values. */
  readonly rowTypes: Set<Relation>;
  /** Dates and times to store in place of those that the text gives when it is read now. */
  readonly times?: ReadonlyMap<string, string>;
  lastItem: number;
  /** `wanted` is the type that an untyped constant takes there. */
  term(node: Node, place: Place, wanted?: SqlType): Term;
  query(node: SelectStmt, place: Place, outputs: Outputs): Parts;
}

/** Where a node of the parse tree stands. */
export interface Place {
  readonly resolution: Resolution;
  readonly scope: Scope;
  readonly query: QueryState;
  readonly indent: number;
}

export function valueAt(node: Node, { resolution, scope }: Place): Expr {
  return resolution.trace.values.get(node) ?? expression(node, scope);
}

export const typeAt = (node: Node, place: Place): SqlType => valueAt(node, place).type;

export const termAt = (node: Node, place: Place, wanted?: SqlType): Term => place.resolution.term(node, place, wanted);
