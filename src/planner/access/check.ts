import { type Authority, denied } from '../../schema/authority.js';
import type { Column, Relation, SchemaObject } from '../../schema/model.js';
import { isTemporary } from '../../schema/names.js';
import { rootOf } from '../../schema/partitions.js';
import type { Privilege } from '../../schema/rights.js';
import type { Analyzer } from '../../translate/analyzer.js';

export const uncheckable = (what: string): Error =>
  denied(`permission denied: only a superuser may use ${what}`, 'The server cannot check privileges there.');

/** What the checks of all parts of one statement have found. */
export class Findings {
  /** The views, functions and macros that have been entered, with the role for which. */
  readonly entered = new Set<string>();
  /** OIDs of the relations whose reading or writing has been checked. */
  readonly reached = new Set<number>();
  /** It uses a table that the statement's own role may not read whole. */
  hidesValues = false;
  /** Some part of it has columns in scope that the role of that part may not read. */
  hidesColumns = false;
  callsMacro = false;
  showsStatistics = false;
  /** Its outcome depends on `current_user`. */
  asksForRole = false;
  /** A superuser's view reads something that was not followed. */
  readsUnknown = false;

  /** The rules that only the whole statement can break. */
  conclude(): void {
    if (this.showsStatistics && this.hidesValues)
      throw denied(
        'permission denied to see the plan or statistics of this statement',
        'They show values, so they need SELECT on the whole of each table, those under its views included.',
      );
    // A macro's body can name the columns around its call.
    if (this.callsMacro && this.hidesColumns) throw uncheckable('a macro beside a table that it may not read whole');
  }
}

/** Whose rights a part of a statement has, and how its names are found. */
export interface Viewpoint {
  /** It reads and writes the relations. In a view, that is the view's owner. */
  readonly role: string;
  /** `current_user`, who calls functions and uses sequences. */
  readonly caller: string;
  readonly searchPath: readonly string[];
  /** Its names were looked up when it was stored, so they need no USAGE on their schemas. */
  readonly isResolved: boolean;
  /** Present within stored SQL, which holds copies of its functions' bodies: the objects that the SQL uses. */
  readonly compiled?: readonly SchemaObject[];
  /** The search path under which stored SQL got those bodies. */
  readonly bodyPath?: readonly string[];
  readonly isInNativeView?: boolean;
}

/** Views, functions and macros nest in each other, in either dialect. These let each check reach the others. */
export interface Checkers {
  /** A parse tree in PostgreSQL's dialect. */
  tree(check: Check, tree: unknown): void;
  /** The query of a view or macro in DuckDB's dialect. `home` is that object's schema, as DuckDB names it. */
  storedText(check: Check, sql: string, home: string): void;
  view(check: Check, view: Relation, privilege: Privilege, written?: readonly Column[]): void;
}

export interface Review {
  readonly analyzer: Analyzer;
  readonly authority: Authority;
  readonly checkers: Checkers;
  readonly findings: Findings;
  /** The role that gets to see the result. */
  readonly asker: string;
  /** The statement as a whole goes to DuckDB as written. */
  readonly isNative: boolean;
  /** False where the schema may be a supposed one, under which no answer of DuckDB's can be kept. */
  readonly mayAsk: boolean;
}

/** The check of one part of a statement. */
export class Check {
  readonly review: Review;
  readonly viewpoint: Viewpoint;

  constructor(review: Review, viewpoint: Viewpoint) {
    this.review = review;
    this.viewpoint = viewpoint;
  }

  get analyzer(): Analyzer {
    return this.review.analyzer;
  }

  get authority(): Authority {
    return this.review.authority;
  }

  get findings(): Findings {
    return this.review.findings;
  }

  get role(): string {
    return this.viewpoint.role;
  }

  get isSuperuser(): boolean {
    return this.authority.isSuperuser(this.role);
  }

  get readsAllData(): boolean {
    return this.isSuperuser || this.authority.inherited(this.role).has('pg_read_all_data');
  }

  with(changes: Partial<Viewpoint>): Check {
    return new Check(this.review, { ...this.viewpoint, ...changes });
  }

  /** Does `work` unless it has been done under that key. Work that fails does not count, since its error may be caught. */
  once(key: string, work: () => void): void {
    const { entered } = this.findings;
    const full = JSON.stringify([key, this.role, this.viewpoint.caller]);
    if (entered.has(full)) return;
    entered.add(full);
    try {
      this.analyzer.nested(work);
    } catch (error) {
      entered.delete(full);
      throw error;
    }
  }

  requireUsage({ namespace }: Exclude<SchemaObject, { kind: 'schema' }>): void {
    if (!this.viewpoint.isResolved) this.authority.require(this.role, namespace, 'USAGE');
  }

  /** Call it for each relation whose use has been allowed. It goes on into a view. `written` is absent for all columns. */
  use(relation: Relation, privilege: Privilege, written?: readonly Column[]): void {
    const { authority, findings } = this;
    if (relation.kind === 'view') this.review.checkers.view(this, relation, privilege, written);
    // A partition is a view of its root, to DuckDB.
    const root = rootOf(authority.schema, relation);
    if (root !== relation && (this.review.isNative || this.viewpoint.isResolved) && this.#isShadowed(root))
      throw denied(
        `permission denied for table ${relation.name}`,
        `A temporary table could stand in for "${root.name}". Rename it.`,
      );
    findings.reached.add(relation.oid).add(root.oid);
    findings.hidesColumns ||= !authority.has(this.role, relation, 'SELECT');
    findings.hidesValues ||= !authority.has(this.review.asker, root, 'SELECT');
  }

  #isShadowed(table: Relation): boolean {
    const isNamesake = (other: Relation): boolean => other.name.toLowerCase() === table.name.toLowerCase();
    return (
      !isTemporary(table) && this.authority.schema.relations.some((other) => isTemporary(other) && isNamesake(other))
    );
  }

  readWhole(relation: Relation): void {
    this.requireUsage(relation);
    this.authority.require(this.role, relation, 'SELECT');
    this.use(relation, 'SELECT');
  }
}
