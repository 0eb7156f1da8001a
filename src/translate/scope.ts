import type { JoinExpr, Node, SelectStmt, WindowDef } from '@pgsql/types';
import type { RowTypePlace } from '../schema/definition-tree.js';
import type { Relation } from '../schema/model.js';
import { SQL, type Sql } from '../sql/fragment.js';
import { withImplicitCollation } from '../types/collations.js';
import type { ResultColumn, SqlType } from '../types/sql-type.js';
import type { Analyzer } from './analyzer.js';
import { Expr } from './expr.js';
import type { Call, CallExtras } from './library.js';
import type { NameConflict } from './procedural/syntax.js';

export interface ScopeColumn {
  readonly name: string;
  readonly expr: Expr;
  readonly source?: ResultColumn['source'];
}

/** A FROM item, under the name that the user knows it by. */
export interface Range {
  readonly name: string;
  readonly columns: readonly ScopeColumn[];
  /** Those that `*` leaves out, such as `ctid`. */
  readonly systemColumns?: readonly ScopeColumn[];
  readonly table?: Relation;
  /** A function of one column: its name stands for that value rather than for a row. */
  readonly isScalar?: boolean;
  /** Of functions that give the user's composite or row types. */
  readonly rowTypes?: readonly RowTypePlace[];
  /** An outer join may have no row for it. */
  readonly isOptional?: boolean;
}

/** What a FROM clause lets expressions name. */
export interface Names {
  readonly ranges: readonly Range[];
  /** What `*` gives, and what needs no qualifier: USING merges some of the ranges' columns. */
  readonly columns: readonly ScopeColumn[];
}

export interface NumberedColumn extends ResultColumn {
  /** Makes a numeric again, with all its digits, from further columns of the FROM item. */
  rebuild?(alias: string): Expr;
}

/** A query of a WITH clause. */
export interface CommonTable {
  /** A FROM item whose columns are `c1`, `c2`… */
  readonly sql: Sql;
  readonly columns: readonly NumberedColumn[];
  /** It is being read from within its own recursive term. */
  readonly isRecursing?: boolean;
  /** How many of the last columns `*` leaves out. */
  readonly hidden?: number;
}

export interface ColumnUse {
  readonly column: ScopeColumn;
  readonly range: Range | undefined;
  readonly location: number | undefined;
  /** The SQL of the column, and of each expression around it. */
  readonly enclosing: Sql[];
}

/** What one SELECT's expressions have done so far. */
export class Level {
  /** Those outside any aggregate, which GROUP BY must cover. */
  readonly uses: ColumnUse[] = [];
  readonly windows = new Map<string, WindowDef>();
  /** The SQL of its aggregate calls. */
  readonly aggregated: Sql[] = [];
  /** Its FROM clause reads the recursive query that it is part of, so it may have no aggregates. */
  isRecursiveTerm = false;
  aggregates = 0;
  setFunctions = 0;
  /** The SQL of its set-returning calls, inner ones first. */
  readonly setCalls: Sql[] = [];
  /** The SQL of its aggregate calls, window calls and GROUPING(). */
  readonly computed: Sql[] = [];
  /** The keys of its windows. */
  readonly windowKeys: Sql[] = [];
  /** Costly calls that the arguments of several of its window calls repeat. */
  readonly windowInputs: Sql[] = [];
  /** It is not the level of an UPDATE or another write, so its FROM clause may be rewritten. */
  isSelect = false;
  /** A condition that makes a subquery run for each of its rows, where the clause allows one. */
  rowTest?: (scope: Scope) => Sql | undefined;
}

/** A query whose outputs may still be cast: a literal or parameter among them takes its type from where it goes. */
export interface Query {
  readonly columns: readonly ScopeColumn[];
  /** `values` are the columns' expressions, or casts of them. The SQL names them `c1`, `c2`… */
  render(values: readonly Expr[]): Sql;
  /** It is known to give no more than one row. */
  readonly hasOneRow?: boolean;
  /** For a SELECT with no other clause: a query that renders as the select list alone. */
  readonly bare?: Query;
}

/** Expressions, queries and calls nest in each other. Their modules reach each other through this, not by imports. */
export interface Walker {
  /** Gives nothing for a kind of node that it does not know. */
  expression(node: Node, scope: Scope): Expr | undefined;
  select(node: SelectStmt, scope: Scope): Query;
  call(scope: Scope, returns: SqlType, extras?: CallExtras): Call;
}

/** What a translation found at the nodes of its parse tree. Stored definitions are made from it. */
export class Trace {
  readonly values = new Map<Node, Expr>();
  /** Each FROM item's scope, and what it lets others name. */
  readonly items = new Map<Node, { readonly scope: Scope; readonly names: Names }>();
  /** A join's columns, before any alias. */
  readonly joins = new Map<JoinExpr, readonly ScopeColumn[]>();
  /** The scope of a query's expressions. */
  readonly scopes = new Map<SelectStmt, Scope>();
  readonly outputs = new Map<SelectStmt, readonly ScopeColumn[]>();
  /** OIDs of the primary keys that a GROUP BY relied on. */
  readonly keys = new Set<number>();
}

/** A test that CASE or COALESCE has made before it reaches an expression, and whether that test came out true. */
export interface Guard {
  readonly test: Expr;
  readonly holds: boolean;
}

/** Where an expression stands. */
export interface Scope extends Names {
  readonly analyzer: Analyzer;
  readonly walker: Walker;
  readonly parent?: Scope;
  readonly level: Level;
  readonly tables: ReadonlyMap<string, CommonTable>;
  /** As PostgreSQL's messages name it. */
  readonly clause: string;
  /** What `$1`, `$2`… stand for in the body of a function. */
  readonly args?: readonly Expr[];
  /** Those of a PL/pgSQL body that is being compiled. */
  readonly variables?: { readonly conflict: NameConflict; find(name: readonly string[]): Expr | undefined };
  readonly trace?: Trace;
  readonly guards?: () => readonly Guard[];
}

export const NO_NAMES: Names = { ranges: [], columns: [] };

/** V8's `flatMap` is slow, and a join of wide tables has hundreds of columns. */
function allColumns(parts: readonly Pick<Names, 'columns'>[]): ScopeColumn[] {
  const none: ScopeColumn[] = [];
  return none.concat(...parts.map(({ columns }) => columns));
}

export function namesOfRanges(...ranges: Range[]): Names {
  return { ranges, columns: allColumns(ranges) };
}

export function joinNames(...all: Names[]): Names {
  return { ranges: all.flatMap(({ ranges }) => ranges), columns: allColumns(all) };
}

/** The columns of a FROM item that names them `c1`, `c2`… */
export function numberedColumns(alias: string, columns: readonly NumberedColumn[]): ScopeColumn[] {
  return columns.map(({ name, type, source, rebuild }, index) => ({
    name,
    source,
    expr:
      rebuild?.(alias) ?? new Expr(SQL.numberedColumn(alias, index + 1), withImplicitCollation(type), { simple: true }),
  }));
}

/** The columns of a FROM item that has them under their own names. */
export function namedColumns(alias: string | undefined, columns: readonly ResultColumn[]): ScopeColumn[] {
  return columns.map(({ name, type, source }) => ({
    name,
    source,
    expr: new Expr(SQL.column(alias, name), withImplicitCollation(type), { simple: true }),
  }));
}

/** A scope that sees nothing of the one that it is made from, as a function's body does not. */
export function detachedScope(
  { analyzer, walker }: Pick<Scope, 'analyzer' | 'walker'>,
  clause: string,
  names = NO_NAMES,
): Scope {
  return { analyzer, walker, clause, level: new Level(), tables: new Map(), ...names };
}

/** The scope of a query within `parent`. */
export function innerScope(parent: Scope): Scope {
  return { ...parent, ...NO_NAMES, parent, level: new Level(), guards: undefined };
}
