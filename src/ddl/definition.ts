import type { RangeVar } from '@pgsql/types';
import { HIDDEN_SCHEMA } from '../engine/api.js';
import { PgError, type ReportFields } from '../pg/error.js';
import type { Condition } from '../pg/sqlstate.js';
import { Authority } from '../schema/authority.js';
import type { Cluster } from '../schema/cluster.js';
import type { Column, Edit, Namespace, QualifiedName, Relation, Schema, SchemaObject } from '../schema/model.js';
import { TEMP_NAMESPACE } from '../schema/names.js';
import type { StoreLock } from '../store/locks/requests.js';
import type { Analyzer } from '../translate/analyzer.js';
import { relationName, required } from '../translate/parse/nodes.js';
import type { Execution } from '../translate/plan.js';
import { missingRelation } from '../translate/query/relations.js';
import { withRights } from './access/new-rights.js';

export type Step = (execution: Execution) => Promise<number | undefined>;

const MAX_NAME_BYTES = 63;

/** One DDL statement as it is worked out: its edits to the schema, and the steps that bring DuckDB in line. */
export class Definition {
  readonly #newOid: (catalog: string) => number;
  readonly analyzer: Analyzer;
  readonly edits: Edit[] = [];
  readonly steps: Step[] = [];
  /** The tables that no other transaction may write while this one goes by their rows. */
  readonly locked = new Set<number>();
  /** What LOCK asks for. */
  readonly requested: StoreLock[] = [];
  /** What CASCADE took along, for one notice at the end. */
  readonly cascaded: string[] = [];
  /** Set once the statement has changed a role or a database. */
  changedCluster: Cluster | undefined;

  constructor(analyzer: Analyzer, newOid: (catalog: string) => number) {
    this.analyzer = analyzer;
    this.#newOid = newOid;
  }

  /** With the edits so far. */
  get schema(): Schema {
    return this.analyzer.session.schema;
  }

  get cluster(): Cluster {
    return this.changedCluster ?? this.analyzer.session.cluster.current;
  }

  get searchPath(): readonly string[] {
    return this.analyzer.session.searchPath;
  }

  newOid({ catalog }: Pick<Namespace, 'catalog'>): number {
    return this.#newOid(catalog);
  }

  put<Object extends SchemaObject>(given: Object): Object {
    const old =
      this.schema.objectWithOid(given.oid) ?? this.edits.findLast(({ object }) => object.oid === given.oid)?.object;
    const object = withRights(new Authority(this.analyzer.session), given, old);
    this.#edit({ action: 'put', object });
    return object;
  }

  /** The only way to change an object's rights, or the rules of access. */
  putAccess(object: SchemaObject): void {
    this.#edit({ action: 'put', object });
  }

  remove(object: SchemaObject): void {
    this.#edit({ action: 'remove', object });
  }

  /** Works out a statement inside this one, under another search path. */
  within<Result>(searchPath: readonly string[], define: (inner: Definition) => Result): Result {
    const inner = new Definition(this.analyzer.apart({ searchPath }), this.#newOid);
    const result = define(inner);
    for (const edit of inner.edits) this.#edit(edit);
    this.steps.push(...inner.steps);
    return result;
  }

  lock(table: Relation): void {
    this.locked.add(table.oid);
  }

  /** Adds a step that gives no row count. */
  perform(work: (execution: Execution) => Promise<unknown>): void {
    this.steps.push((execution) => work(execution).then(() => undefined));
  }

  run(sql: string): void {
    this.perform(({ session }) => session.connection.run(sql));
  }

  /** Fails with `error` if the query gives a row. */
  refuseIfAny(sql: string, error: (row: readonly unknown[]) => PgError): void {
    this.steps.push(async ({ session }) => {
      const [row] = await session.connection.rows(`${sql} LIMIT 1`);
      if (row) throw error(row);
      return undefined;
    });
  }

  notice(message: string, condition: Condition = 'successful_completion', fields?: ReportFields): void {
    this.steps.push(async ({ session }) => void session.notify({ severity: 'NOTICE', condition, message, fields }));
  }

  warn(message: string, hint?: string): void {
    this.steps.push(
      async ({ session }) =>
        void session.notify({ severity: 'WARNING', condition: 'warning', message, fields: { hint } }),
    );
  }

  /** Throws `error`, or with IF EXISTS or IF NOT EXISTS only mentions it. */
  skipOrFail(skip: boolean | undefined, error: PgError): undefined {
    if (!skip) throw error;
    this.notice(
      `${error.message}, skipping`,
      error.condition.startsWith('duplicate') ? error.condition : 'successful_completion',
    );
    return undefined;
  }

  relation(node: RangeVar | undefined, missingOk?: boolean): Relation | undefined {
    const found = this.schema.findRelation(relationName(required(node)), this.searchPath);
    return found ?? this.skipOrFail(missingOk, missingRelation(this.analyzer, required(node)));
  }

  index(name: QualifiedName): ReturnType<Schema['findIndex']> {
    return this.schema.findIndex(name, this.searchPath);
  }

  current(table: Relation): Relation {
    return required(this.schema.relationWithOid(table.oid));
  }

  /** Where a new object of that name goes. */
  namespaceFor(name: QualifiedName, persistence?: string): Namespace {
    if (persistence === 't') {
      if (name.schema !== undefined && name.schema !== 'pg_temp')
        throw new PgError('invalid_table_definition', 'cannot create temporary relation in non-temporary schema');
      return TEMP_NAMESPACE;
    }
    if (name.schema === 'pg_catalog' || name.schema === HIDDEN_SCHEMA)
      throw new PgError('insufficient_privilege', `permission denied for schema ${name.schema}`);
    const [namespace] = (name.schema === undefined ? this.searchPath.map((schema) => ({ schema })) : [name]).flatMap(
      (place) => this.schema.findNamespace(place) ?? [],
    );
    if (namespace) return namespace;
    throw new PgError(
      'invalid_schema_name',
      name.schema === undefined ? 'no schema has been selected to create in' : `schema "${name.schema}" does not exist`,
    );
  }

  /** Tables, views, sequences and indexes share their names. */
  isTaken(namespace: Namespace, name: string): boolean {
    return this.schema.holdersOf(namespace, name).some(({ kind }) => kind !== 'type' && kind !== 'function');
  }

  /** Gives whether the name is free. */
  claimName(namespace: Namespace, name: string, ifNotExists?: boolean): boolean {
    if (!this.isTaken(namespace, name)) return true;
    return this.skipOrFail(ifNotExists, new PgError('duplicate_table', `relation "${name}" already exists`)) ?? false;
  }

  #edit(edit: Edit): void {
    this.edits.push(edit);
    this.analyzer.suppose(this.schema.with([edit]));
  }
}

/** Every dump turns this off, to say that its objects may name what is not there yet. */
export const isRestoring = ({ analyzer }: Definition): boolean =>
  analyzer.session.setting('check_function_bodies') === 'off';

/** As PostgreSQL names what the user did not: `table_columns_label`, cut to fit, and numbered if taken. */
export function chooseName(
  table: string,
  columns: readonly string[],
  label: string,
  isTaken: (name: string) => boolean,
): string {
  for (let attempt = 0; ; attempt++) {
    const parts = [[...table], [...columns.join('_')]];
    const name = (): string =>
      [...parts.map((part) => part.join('')), `${label}${attempt || ''}`].filter(Boolean).join('_');
    while (Buffer.byteLength(name()) > MAX_NAME_BYTES) parts.reduce((a, b) => (a.length > b.length ? a : b)).pop();
    if (!isTaken(name())) return name();
  }
}

export function columnNamed(table: Relation, name: string | undefined): Column {
  const column = table.columns.find((candidate) => candidate.name === name);
  if (!column) throw new PgError('undefined_column', `column "${name}" of relation "${table.name}" does not exist`);
  return column;
}
