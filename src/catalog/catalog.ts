import { type Owner, printTree, type Style } from '../ddl/printing/print.js';
import { knownTree } from '../ddl/resolved/trees.js';
import { isWritable } from '../dml/target.js';
import { Authority } from '../schema/authority.js';
import type {
  Constraint,
  Index,
  Namespace,
  Relation,
  Schema,
  SchemaMember,
  Sequence,
  StoredExpression,
} from '../schema/model.js';
import { isTemporary, visibleName } from '../schema/names.js';
import { ownIndexes } from '../schema/snapshot.js';
import { quoteIfNeeded } from '../translate/parse/parser.js';
import type { SessionView } from '../translate/plan.js';
import { routineName } from '../translate/routines/signature.js';
import { builtinNamed } from '../types/builtin.js';
import { SYSTEM_NAMESPACES } from './facts.js';
import { withSequenceNames } from './native-defaults.js';
import type { CatalogSources } from './sources.js';
import { findSystemTable } from './system-tables.js';

export interface TableIndex {
  readonly table: Relation;
  readonly index: Index;
}

export interface TableConstraint {
  readonly table: Relation;
  readonly constraint: Constraint;
}

interface Parts {
  readonly indexes: ReadonlyMap<number, TableIndex>;
  readonly constraints: ReadonlyMap<number, TableConstraint>;
}

const partsBySchema = new WeakMap<Schema, Parts>();

function partsOf(schema: Schema): Parts {
  const parts = partsBySchema.get(schema) ?? {
    indexes: new Map(
      schema.relations.flatMap((table) => ownIndexes(table).map((index) => [index.oid, { table, index }])),
    ),
    constraints: new Map(
      schema.relations.flatMap((table) =>
        table.constraints.map((constraint) => [constraint.oid, { table, constraint }]),
      ),
    ),
  };
  partsBySchema.set(schema, parts);
  return parts;
}

/** The schema as one session sees it through the catalog. */
export class Catalog {
  #authority: Authority | undefined;
  readonly session: SessionView;
  readonly sources: CatalogSources;

  constructor(session: SessionView, sources: CatalogSources) {
    this.session = session;
    this.sources = sources;
  }

  get schema(): Schema {
    return this.session.schema;
  }

  get authority(): Authority {
    this.#authority ??= new Authority(this.session);
    return this.#authority;
  }

  get indexes(): Parts['indexes'] {
    return partsOf(this.schema).indexes;
  }

  get constraints(): Parts['constraints'] {
    return partsOf(this.schema).constraints;
  }

  get sequences(): Sequence[] {
    return [...this.schema.sequences, ...this.schema.nativeSequences];
  }

  get tables(): Relation[] {
    return this.schema.relations.filter(({ kind }) => kind === 'table');
  }

  /** The temporary schema exists only while it holds something. */
  get namespaces(): Namespace[] {
    return this.schema.namespaces.filter(
      (namespace) => !isTemporary(namespace) || this.schema.relations.some(isTemporary),
    );
  }

  /** The schemas of the search path that exist. */
  get path(): string[] {
    return this.session.searchPath.filter(
      (schema) => schema in SYSTEM_NAMESPACES || this.schema.findNamespace({ schema }),
    );
  }

  nameOf(namespace: Namespace): string {
    return visibleName(namespace, this.schema.defaultCatalog);
  }

  /** Whether its name alone finds it. */
  isVisible(member: SchemaMember): boolean {
    const [name, path] = [{ name: member.name }, this.session.searchPath];
    if (member.kind === 'function') return this.schema.findFunctions(name, path).includes(member);
    if (member.kind === 'type') return this.schema.findType(name, path) === member;
    return (this.schema.findRelation(name, path) ?? this.schema.findAnySequence(name, path)) === member;
  }

  isWritable(relation: Relation): boolean {
    const givesSet = (name: string): boolean =>
      this.sources.routines().some(({ kind, signature }) => kind === 'set' && routineName(signature) === name);
    return isWritable(this.schema, relation, givesSet);
  }

  isOnPath(namespace: Namespace): boolean {
    return isTemporary(namespace) || this.path.includes(this.nameOf(namespace));
  }

  fullName(namespace: Namespace, name: string): string {
    return `${quoteIfNeeded(this.nameOf(namespace))}.${quoteIfNeeded(name)}`;
  }

  shortName(member: SchemaMember): string {
    return this.isVisible(member) ? quoteIfNeeded(member.name) : this.fullName(member.namespace, member.name);
  }

  /** Whether its name alone finds it in a query, where PostgreSQL's own objects come first. */
  #needsNoSchema(member: SchemaMember): boolean {
    const { name } = member;
    if (member.kind === 'type') return this.isVisible(member) && (builtinNamed(name) ?? member).oid === member.oid;
    if (member.kind !== 'function') return this.isVisible(member) && !findSystemTable({ name }, this.session);
    const namesakes = this.schema.findFunctions({ name }, this.session.searchPath);
    return (
      namesakes.includes(member) &&
      namesakes.every(({ namespace }) => namespace.oid === member.namespace.oid) &&
      !this.sources.routines().some(({ signature }) => routineName(signature) === name)
    );
  }

  /** A definition of `owner` as `pg_get_*` show it. One in DuckDB's dialect has only its text. */
  display(owner: Owner, stored: StoredExpression, pretty = false): string {
    const tree = knownTree(this.schema, stored);
    const style: Style = { layout: pretty ? 'pretty' : 'plain', isVisible: (member) => this.#needsNoSchema(member) };
    const text = tree ? printTree(this.session, owner, tree, style) : stored.source;
    const home = this.schema.nativeSequences[0] && this.schema.relations.find((table) => table === owner)?.namespace;
    return home ? withSequenceNames(this.schema, home, text, (sequence) => this.shortName(sequence)) : text;
  }
}
