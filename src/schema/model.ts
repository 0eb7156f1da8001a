import type { Condition } from '../pg/sqlstate.js';
import type { SqlType } from '../types/sql-type.js';
import type { DefinitionTree } from './definition-tree.js';
import type { AccessRules, Rights } from './rights.js';

/** As a user wrote it. */
export interface QualifiedName {
  readonly catalog?: string;
  readonly schema?: string;
  readonly name: string;
}

export interface Namespace {
  readonly kind: 'schema';
  readonly oid: number;
  /** DuckDB's catalog. */
  readonly catalog: string;
  /** Set for a schema that is really called `public`, as an attached PostgreSQL's is. */
  readonly isNamedPublic?: boolean;
  /** PostgreSQL's name: `public` for DuckDB's `main`. */
  readonly name: string;
  readonly comment?: string;
  /** The extensions that were created in it. */
  readonly extensions?: readonly string[];
  readonly rights?: Rights;
  /** Only in the default catalog's `public`. */
  readonly accessRules?: AccessRules;
}

/** An expression that outlives its statement. */
export interface StoredExpression {
  /** In PostgreSQL's dialect, with the user's objects under their schemas' names. */
  readonly source: string;
  /** In DuckDB's, with unqualified column names. */
  readonly sql: string;
  /** What both texts are made from. Absent in DuckDB's dialect, and in records that earlier releases wrote. */
  readonly tree?: DefinitionTree;
  /** Of a view with numerics of varying scale, which `sql` gives as DOUBLEs or without their trailing zeros. */
  readonly exact?: ExactQuery;
}

export interface ExactQuery {
  readonly sql: string;
  /** Each column is as in the view, or a numeric's digits as text, or has its scale in the further column of this number. */
  readonly columns: readonly ('plain' | 'digits' | number)[];
}

export interface Column {
  readonly name: string;
  /** `attnum`. */
  readonly number: number;
  readonly type: SqlType;
  readonly notNull: boolean;
  readonly default?: StoredExpression;
  /** Held in a plain column, which every write computes. */
  readonly generated?: StoredExpression;
  /** A generated column of DuckDB's own, which takes no value. */
  readonly virtual?: boolean;
  readonly identity?: 'always' | 'default';
  /** Held in a type that Parquet keeps exactly, which is not always `type.storage`: see stored-columns.ts. */
  readonly portable?: boolean;
  readonly comment?: string;
}

interface ConstraintBase {
  readonly oid: number;
  readonly name: string;
  readonly columns: readonly string[];
  /** False where the user asked for that, or was warned of it. */
  readonly enforced: boolean;
  /** It was declared NOT ENFORCED. */
  readonly optedOut?: boolean;
  /** In a partition: the parent's constraint that it follows from, and by which it is enforced. */
  readonly inheritedFrom?: number;
  readonly deferrable: boolean;
  readonly initiallyDeferred: boolean;
  /** Added as NOT VALID: the rows of that time were not checked. */
  readonly unvalidated?: boolean;
  readonly comment?: string;
}

export interface KeyConstraint extends ConstraintBase {
  readonly kind: 'primary' | 'unique';
}

export interface CheckConstraint extends ConstraintBase {
  readonly kind: 'check';
  readonly expression: StoredExpression;
  /** It has no effect, since only partitions inherit. */
  readonly noInherit?: boolean;
  /** It belongs to a table made in DuckDB's dialect, and DuckDB enforces it. */
  readonly native?: boolean;
}

export type ReferentialAction = 'no action' | 'restrict' | 'cascade' | 'set null' | 'set default';

/** Never declared to DuckDB, whose own foreign keys cannot cascade or be altered. */
export interface ForeignKey extends ConstraintBase {
  readonly kind: 'foreign';
  readonly referencedTable: number;
  readonly referencedColumns: readonly string[];
  readonly onDelete: ReferentialAction;
  /** The places in `columns` of those that ON DELETE SET changes, if it does not change all. */
  readonly setOnDelete?: readonly number[];
  readonly onUpdate: ReferentialAction;
  readonly matchFull: boolean;
}

export type Constraint = KeyConstraint | CheckConstraint | ForeignKey;

export interface IndexKey {
  /** Absent for a key that is an expression. */
  readonly column?: string;
  readonly expression: StoredExpression;
  /** A template for what equal values share, where they may be held differently, as in a `citext`. */
  readonly equalityKey?: string;
  /** As it was named; it has no effect. */
  readonly operatorClass?: string;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

export interface Index {
  readonly oid: number;
  readonly name: string;
  readonly method: string;
  readonly unique: boolean;
  /** A unique index that the user was warned is not. */
  readonly unenforced?: boolean;
  /** A deferrable key, of which the store is not told. One that an earlier release made lacks this, and is checked at once. */
  readonly checkedByServer?: boolean;
  /** DuckDB's own index, which another program made. */
  readonly native?: boolean;
  readonly keys: readonly IndexKey[];
  readonly nullsNotDistinct?: boolean;
  /** Storage options as `name=value`, which have no effect. */
  readonly options?: readonly string[];
  /** The columns after INCLUDE. */
  readonly included?: readonly string[];
  readonly predicate?: StoredExpression;
  /** In a partition: the parent's index that it is part of. */
  readonly inheritedFrom?: number;
  /** In a root: it enforces a unique index of this partition, and is not shown. */
  readonly ofPartition?: number;
  /** The key constraint that this index stands for. */
  readonly constraint?: number;
  readonly comment?: string;
}

export type TriggerEvent = 'insert' | 'update' | 'delete' | 'truncate';

export interface Trigger {
  readonly oid: number;
  readonly name: string;
  readonly timing: 'before' | 'after';
  readonly events: readonly TriggerEvent[];
  readonly forEachRow: boolean;
  /** The numbers of the columns after UPDATE OF. */
  readonly columns?: readonly number[];
  /** Its WHEN, and the number of the column that each name in it stood for. */
  readonly condition?: { readonly source: string; readonly columns: Readonly<Record<string, number>> };
  /** The OID of its function. */
  readonly routine: number;
  readonly args: readonly string[];
  readonly oldTable?: string;
  readonly newTable?: string;
  /** As in `pg_trigger.tgenabled`: it fires at the origin, on a replica, always, or is disabled. */
  readonly mode: 'O' | 'R' | 'A' | 'D';
  readonly comment?: string;
}

interface Member {
  readonly oid: number;
  readonly namespace: Namespace;
  readonly name: string;
  /** Its full, quoted name in DuckDB. */
  readonly sql: string;
  readonly comment?: string;
  readonly rights?: Rights;
}

export interface RowRule {
  /** A condition over the row's columns, under their own names. */
  readonly broken: string;
  readonly condition: Condition;
  readonly message: string;
}

export interface Partitioning {
  readonly strategy: 'range' | 'list' | 'hash';
  /** A key that is a column has its number. `type` is what the expression gave when the table was made. */
  readonly keys: readonly { readonly column?: number; readonly expression: StoredExpression; readonly type: SqlType }[];
  /** SQL for the OID of the partition in which a row lies. */
  readonly tableOidSql?: string;
}

/** A value is text, as PostgreSQL prints it under its default settings. */
export type RangeDatum = { readonly value: string } | 'minvalue' | 'maxvalue';

export type PartitionBound =
  | { readonly kind: 'default' }
  | { readonly kind: 'list'; readonly values: readonly (string | null)[] }
  | { readonly kind: 'range'; readonly from: readonly RangeDatum[]; readonly to: readonly RangeDatum[] }
  | { readonly kind: 'hash'; readonly modulus: number; readonly remainder: number };

export interface Partition {
  readonly parent: number;
  readonly bound: PartitionBound;
  /** SQL, never NULL, for whether a row of the root lies in it. */
  readonly filter: string;
  /** A digest of the view that DuckDB has for it. */
  readonly view?: string;
}

export interface Relation extends Member {
  readonly kind: 'table' | 'view' | 'materialized view';
  readonly columns: readonly Column[];
  readonly constraints: readonly Constraint[];
  readonly indexes: readonly Index[];
  /** A view's query. */
  readonly definition?: StoredExpression;
  /** Writes through the view must leave rows that it shows; with `cascaded`, that the views under it show too. */
  readonly checkOption?: 'local' | 'cascaded';
  /** What a row must satisfy besides the constraints: those of the table's partitions, or of a view that it is written through. */
  readonly rules?: readonly RowRule[];
  readonly partitioning?: Partitioning;
  readonly partitionOf?: Partition;
  /** These two have no effect. An option is `name=value`. */
  readonly unlogged?: boolean;
  readonly options?: readonly string[];
  /** A materialized view that has yet to be refreshed. */
  readonly unpopulated?: boolean;
  /** OIDs of the objects that a view's query uses. */
  readonly dependsOn: readonly number[];
  /** The highest number that a dropped column had: numbers are not used again. */
  readonly droppedUpTo?: number;
  readonly triggers?: readonly Trigger[];
  /** After DISABLE TRIGGER ALL, writes to the table are not checked against foreign keys. */
  readonly triggersDisabled?: boolean;
  /** What a commit does to a temporary table. */
  readonly onCommit?: 'drop' | 'delete rows';
}

export interface Sequence extends Member {
  readonly kind: 'sequence';
  readonly type: SqlType;
  readonly start: bigint;
  readonly increment: bigint;
  readonly min: bigint;
  readonly max: bigint;
  readonly cycle: boolean;
  /** As declared, if not 1. Sessions take their values one at a time all the same. */
  readonly cache?: number;
  readonly ownedBy?: { readonly table: number; readonly column: string };
  /** DuckDB's own, which can only be shown: see native-sequences.ts. */
  readonly native?: boolean;
}

export interface Position {
  readonly last: bigint;
  /** Whether `last` has been handed out. */
  readonly called: boolean;
}

/** Where each sequence stands. That is outside transactions: a rollback gives no value back. */
export interface Counters {
  /** Counts dropped sequences too, whose OIDs must not be given again while a position is kept for them. */
  readonly highestOid: number;
  position(sequence: Sequence): Position;
  /** The sequence's next `count` values. Use them at once: a store may move past them all when it gives the first. */
  take(sequence: Sequence, count: number): Iterator<bigint, void>;
  set(sequence: Sequence, position: Position): void;
  /** Keeps a sequence that has never moved at its present start, which is about to change. */
  keep(sequence: Sequence): void;
  /** Resolves once every value given so far is covered on disk. Whoever stores such a value waits for it. */
  saved(): Promise<void>;
}

export type DomainCheck = Pick<CheckConstraint, 'oid' | 'name' | 'expression' | 'unvalidated' | 'comment'>;

export interface UserType extends Member {
  readonly kind: 'type';
  readonly type: SqlType;
  /** A domain's default and checks. Its `type` has a copy of their SQL, in which `$1` is the value. */
  readonly default?: StoredExpression;
  readonly checks?: readonly DomainCheck[];
}

export interface RoutineParameter {
  readonly name?: string;
  readonly type: SqlType;
  readonly default?: string;
  /** Absent for IN. */
  readonly mode?: 'out' | 'inout' | 'variadic' | 'table';
}

/** A function or a procedure. */
export interface UserFunction extends Member {
  readonly kind: 'function';
  /** Those that take a value. */
  readonly parameters: readonly RoutineParameter[];
  /** The others, each with its place among all. */
  readonly outputs?: readonly (RoutineParameter & { readonly position: number })[];
  readonly returns: SqlType;
  readonly returnsSet: boolean;
  readonly strict: boolean;
  readonly volatility: 'immutable' | 'stable' | 'volatile';
  /** In PostgreSQL's dialect. */
  readonly body: string;
  /** Absent for SQL. */
  readonly language?: 'plpgsql';
  readonly isProcedure?: boolean;
  readonly securityDefiner?: boolean;
  readonly leakproof?: boolean;
  /** Its SET clauses. */
  readonly settings?: readonly (readonly [name: string, value: string])[];
}

export type SchemaMember = Relation | Sequence | UserType | UserFunction;
export type SchemaObject = Namespace | SchemaMember;

export interface Edit {
  readonly action: 'put' | 'remove';
  readonly object: SchemaObject;
}

/** What one transaction sees of the database's objects. It never changes: a change makes a new one. */
export interface Schema {
  readonly defaultCatalog: string;
  readonly counters: Counters;
  /** The key `ducklake.enforce_constraints`. */
  readonly lakeEnforcesConstraints: boolean;
  readonly namespaces: readonly Namespace[];
  readonly relations: readonly Relation[];
  /** The server's own, as `findSequence` gives them. */
  readonly sequences: readonly Sequence[];
  readonly nativeSequences: readonly Sequence[];
  readonly types: readonly UserType[];
  readonly functions: readonly UserFunction[];
  /** `searchPath` holds PostgreSQL's schema names, `$user` already replaced. Temporary objects come first. */
  findRelation(name: QualifiedName, searchPath: readonly string[]): Relation | undefined;
  findSequence(name: QualifiedName, searchPath: readonly string[]): Sequence | undefined;
  /** Finds DuckDB's own too. */
  findAnySequence(name: QualifiedName, searchPath: readonly string[]): Sequence | undefined;
  findType(name: QualifiedName, searchPath: readonly string[]): UserType | undefined;
  findFunctions(name: QualifiedName, searchPath: readonly string[]): readonly UserFunction[];
  findIndex(name: QualifiedName, searchPath: readonly string[]): { table: Relation; index: Index } | undefined;
  /** What has the name there, or has an index of that name. */
  holdersOf(namespace: Namespace, name: string): readonly SchemaMember[];
  findNamespace(name: Omit<QualifiedName, 'name'>): Namespace | undefined;
  objectWithOid(oid: number): SchemaObject | undefined;
  /** This schema after some edits. */
  with(edits: readonly Edit[]): Schema;
  relationWithOid(oid: number): Relation | undefined;
  /** The foreign keys that point at a table. */
  referencesTo(table: Relation): readonly { readonly table: Relation; readonly key: ForeignKey }[];
}
