import type {
  Counters,
  Edit,
  ForeignKey,
  Index,
  Namespace,
  QualifiedName,
  Relation,
  Schema,
  SchemaMember,
  SchemaObject,
  Sequence,
  UserFunction,
  UserType,
} from './model.js';
import { isTemporary, TEMP_NAMESPACE, visibleName } from './names.js';

export type Objects = ReadonlyMap<number, SchemaObject>;

export const isRelation = (object: SchemaObject): object is Relation => 'columns' in object;
const isSequence = (object: SchemaObject): object is Sequence => object.kind === 'sequence' && !object.native;
const isNativeSequence = (object: SchemaObject): object is Sequence => object.kind === 'sequence' && !!object.native;
const isType = (object: SchemaObject): object is UserType => object.kind === 'type';
const isFunction = (object: SchemaObject): object is UserFunction => object.kind === 'function';

/** Without those that only enforce a partition's. */
export const ownIndexes = ({ indexes }: Relation): Index[] => indexes.filter(({ ofPartition }) => !ofPartition);

export const namesIn = (member: SchemaMember): string[] =>
  [member, ...(isRelation(member) ? ownIndexes(member) : [])].map(({ name }) => name);

type Surroundings = Pick<Schema, 'defaultCatalog' | 'counters' | 'lakeEnforcesConstraints'>;
type Names = ReadonlyMap<string, readonly SchemaMember[]>;

/** Its lists are made on first use, so that an edit costs little more than a copy of two maps. */
export class Snapshot implements Schema {
  readonly #byName: Names;
  #relations: readonly Relation[] | undefined;
  #sequences: readonly Sequence[] | undefined;
  #nativeSequences: readonly Sequence[] | undefined;
  #types: readonly UserType[] | undefined;
  #functions: readonly UserFunction[] | undefined;
  #references: readonly { table: Relation; key: ForeignKey }[] | undefined;
  readonly objects: Objects;
  readonly defaultCatalog: string;
  readonly counters: Counters;
  readonly lakeEnforcesConstraints: boolean;
  readonly namespaces: readonly Namespace[];

  constructor(
    { defaultCatalog, counters, lakeEnforcesConstraints }: Surroundings,
    objects: Objects = new Map(),
    byName: Names = new Map(),
    namespaces?: readonly Namespace[],
  ) {
    this.defaultCatalog = defaultCatalog;
    this.counters = counters;
    this.lakeEnforcesConstraints = lakeEnforcesConstraints;
    this.objects = objects;
    this.#byName = byName;
    this.namespaces = namespaces ?? this.#all((object) => object.kind === 'schema');
  }

  get relations(): readonly Relation[] {
    this.#relations ??= this.#all(isRelation);
    return this.#relations;
  }

  get sequences(): readonly Sequence[] {
    this.#sequences ??= this.#all(isSequence);
    return this.#sequences;
  }

  get nativeSequences(): readonly Sequence[] {
    this.#nativeSequences ??= this.#all(isNativeSequence);
    return this.#nativeSequences;
  }

  get types(): readonly UserType[] {
    this.#types ??= this.#all(isType);
    return this.#types;
  }

  get functions(): readonly UserFunction[] {
    this.#functions ??= this.#all(isFunction);
    return this.#functions;
  }

  with(edits: readonly Edit[]): Snapshot {
    const [objects, byName] = [new Map(this.objects), new Map(this.#byName)];
    for (const { action, object } of edits.flatMap((edit) => [edit, ...this.#impliedBy(edit)])) {
      const old = objects.get(object.oid);
      for (const name of old && old.kind !== 'schema' ? namesIn(old) : []) {
        const others = byName.get(name)?.filter((holder) => holder !== old) ?? [];
        if (others.length > 0) byName.set(name, others);
        else byName.delete(name);
      }
      if (action === 'remove') objects.delete(object.oid);
      else objects.set(object.oid, object);
      if (action === 'remove' || object.kind === 'schema') continue;
      for (const name of namesIn(object)) byName.set(name, [...(byName.get(name) ?? []), object]);
    }
    const keepsNamespaces = edits.every(({ object }) => object.kind !== 'schema');
    return new Snapshot(this, objects, byName, keepsNamespaces ? this.namespaces : undefined);
  }

  /** DuckDB drops its own sequences with their schema. */
  #impliedBy({ action, object }: Edit): Edit[] {
    if (action !== 'remove' || object.kind !== 'schema') return [];
    return this.nativeSequences
      .filter(({ namespace }) => namespace.oid === object.oid)
      .map((sequence) => ({ action, object: sequence }));
  }

  withObjects(objects: readonly SchemaObject[]): Snapshot {
    return objects.length === 0 ? this : this.with(objects.map((object) => ({ action: 'put', object })));
  }

  /** A catalog that is not DuckDB's is the name that the client connected to. */
  findNamespace({ catalog, schema = '' }: Omit<QualifiedName, 'name'>): Namespace | undefined {
    const name = schema === 'main' ? 'public' : schema;
    const isKnown = this.namespaces.some((namespace) => namespace.catalog === catalog);
    const within = (wanted: string | undefined, called: string): Namespace | undefined =>
      this.namespaces.find((namespace) => namespace.catalog === wanted && namespace.name === called);
    if (isKnown) return within(catalog, name);
    return (
      within(this.defaultCatalog, name) ??
      within(name, 'public') ??
      this.namespaces.find((other) => visibleName(other, this.defaultCatalog) === name)
    );
  }

  findRelation(name: QualifiedName, searchPath: readonly string[]): Relation | undefined {
    return this.#find(name, searchPath).find(isRelation);
  }

  findSequence(name: QualifiedName, searchPath: readonly string[]): Sequence | undefined {
    return this.#find(name, searchPath).find(isSequence);
  }

  findAnySequence(name: QualifiedName, searchPath: readonly string[]): Sequence | undefined {
    return this.findSequence(name, searchPath) ?? this.#find(name, searchPath).find(isNativeSequence);
  }

  findType(name: QualifiedName, searchPath: readonly string[]): UserType | undefined {
    return this.#find(name, searchPath).find(isType);
  }

  findFunctions(name: QualifiedName, searchPath: readonly string[]): readonly UserFunction[] {
    // A temporary function must be named with its schema.
    return this.#find(name, searchPath)
      .filter(isFunction)
      .filter((found) => name.schema !== undefined || !isTemporary(found));
  }

  objectWithOid(oid: number): SchemaObject | undefined {
    return this.objects.get(oid);
  }

  relationWithOid(oid: number): Relation | undefined {
    const object = this.objects.get(oid);
    return object && isRelation(object) ? object : undefined;
  }

  findIndex(name: QualifiedName, searchPath: readonly string[]): { table: Relation; index: Index } | undefined {
    const table = this.#holders(name, searchPath).find(isRelation);
    const index = table?.indexes.find((candidate) => candidate.name === name.name);
    return table && index && { table, index };
  }

  holdersOf({ oid }: Namespace, name: string): readonly SchemaMember[] {
    return this.#byName.get(name)?.filter(({ namespace }) => namespace.oid === oid) ?? [];
  }

  referencesTo({ oid }: Relation): readonly { table: Relation; key: ForeignKey }[] {
    this.#references ??= this.relations.flatMap((table) =>
      table.constraints.flatMap((key) => (key.kind === 'foreign' ? { table, key } : [])),
    );
    return this.#references.filter(({ key }) => key.referencedTable === oid);
  }

  #all<Kind extends SchemaObject>(isWanted: (object: SchemaObject) => object is Kind): Kind[] {
    return [...this.objects.values()].filter(isWanted);
  }

  #holders(name: QualifiedName, searchPath: readonly string[]): SchemaMember[] {
    if (!this.#byName.has(name.name)) return [];
    const path =
      name.schema === undefined
        ? [
            ...(searchPath.includes('pg_temp') ? [] : [TEMP_NAMESPACE]),
            ...searchPath.map((schema) => this.findNamespace({ schema })),
          ]
        : [this.findNamespace(name)];
    return [...new Set(path)].flatMap((namespace) => (namespace ? this.holdersOf(namespace, name.name) : []));
  }

  #find(name: QualifiedName, searchPath: readonly string[]): SchemaMember[] {
    return this.#holders(name, searchPath).filter((holder) => holder.name === name.name);
  }
}
