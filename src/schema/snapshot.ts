import type { Counters } from './counters.js';
import type {
  Edit,
  ForeignKey,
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
import { TEMP_NAMESPACE, visibleName } from './names.js';

export type Objects = ReadonlyMap<number, SchemaObject>;

export function edited(objects: Objects, edits: readonly Edit[]): Objects {
  const result = new Map(objects);
  for (const { action, object } of edits) {
    if (action === 'put') result.set(object.oid, object);
    else result.delete(object.oid);
  }
  return result;
}

export const isRelation = (object: SchemaObject): object is Relation => 'columns' in object;
const isSequence = (object: SchemaObject): object is Sequence => object.kind === 'sequence';
const isType = (object: SchemaObject): object is UserType => object.kind === 'type';
const isFunction = (object: SchemaObject): object is UserFunction => object.kind === 'function';

export class Snapshot implements Schema {
  readonly #byName = new Map<string, SchemaMember[]>();
  readonly objects: Objects;
  readonly defaultCatalog: string;
  readonly counters: Counters;
  readonly namespaces: readonly Namespace[];
  readonly relations: readonly Relation[];
  readonly sequences: readonly Sequence[];
  readonly types: readonly UserType[];
  readonly functions: readonly UserFunction[];

  constructor(objects: Objects, { defaultCatalog, counters }: Pick<Schema, 'defaultCatalog' | 'counters'>) {
    const all = [...objects.values()];
    this.objects = objects;
    this.defaultCatalog = defaultCatalog;
    this.counters = counters;
    this.namespaces = all.filter((object) => object.kind === 'schema');
    this.relations = all.filter(isRelation);
    this.sequences = all.filter(isSequence);
    this.types = all.filter(isType);
    this.functions = all.filter(isFunction);
    for (const object of all) {
      if (object.kind !== 'schema') this.#byName.set(object.name, [...(this.#byName.get(object.name) ?? []), object]);
    }
  }

  with(edits: readonly Edit[]): Snapshot {
    return new Snapshot(edited(this.objects, edits), this);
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

  findType(name: QualifiedName, searchPath: readonly string[]): UserType | undefined {
    return this.#find(name, searchPath).find(isType);
  }

  findFunctions(name: QualifiedName, searchPath: readonly string[]): readonly UserFunction[] {
    return this.#find(name, searchPath).filter(isFunction);
  }

  objectWithOid(oid: number): SchemaObject | undefined {
    return this.objects.get(oid);
  }

  relationWithOid(oid: number): Relation | undefined {
    const object = this.objects.get(oid);
    return object && isRelation(object) ? object : undefined;
  }

  referencesTo({ oid }: Relation): readonly { table: Relation; key: ForeignKey }[] {
    return this.relations.flatMap((table) =>
      table.constraints.flatMap((key) =>
        key.kind === 'foreign' && key.referencedTable === oid ? [{ table, key }] : [],
      ),
    );
  }

  #find(name: QualifiedName, searchPath: readonly string[]): SchemaMember[] {
    const named = this.#byName.get(name.name);
    if (!named) return [];
    const path =
      name.schema === undefined
        ? [TEMP_NAMESPACE, ...searchPath.map((schema) => this.findNamespace({ schema }))]
        : [this.findNamespace(name)];
    return path.flatMap((namespace) => named.filter((object) => object.namespace.oid === namespace?.oid));
  }
}
