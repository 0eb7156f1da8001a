import type { Constraint, Index, Namespace, Relation, Schema, SchemaMember } from '../schema/model.js';
import { isTemporary, visibleName } from '../schema/names.js';
import { nameIn, quoteIfNeeded, replaceTokens } from '../translate/parse/parser.js';
import type { SessionView } from '../translate/plan.js';
import { SYSTEM_NAMESPACES } from './facts.js';
import type { CatalogSources } from './sources.js';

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
    indexes: new Map(schema.relations.flatMap((table) => table.indexes.map((index) => [index.oid, { table, index }]))),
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
  readonly session: SessionView;
  readonly sources: CatalogSources;

  constructor(session: SessionView, sources: CatalogSources) {
    this.session = session;
    this.sources = sources;
  }

  get schema(): Schema {
    return this.session.schema;
  }

  get indexes(): Parts['indexes'] {
    return partsOf(this.schema).indexes;
  }

  get constraints(): Parts['constraints'] {
    return partsOf(this.schema).constraints;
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
    return (this.schema.findRelation(name, path) ?? this.schema.findSequence(name, path)) === member;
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

  /** Stored text names every schema. Those on the search path are left out when it is shown. */
  display(source: string): string {
    const { path } = this;
    if (!path.some((schema) => source.includes(schema))) return source;
    return replaceTokens(source, (index, tokens) => {
      const isSchema = (at: number): boolean =>
        path.includes(nameIn(tokens[at]) ?? '') && tokens[at + 1]?.text === '.' && tokens[at - 1]?.text !== '.';
      if (isSchema(index) || isSchema(index - 1)) return '';
      const text = tokens[index]?.text ?? '';
      const schema =
        tokens[index + 2]?.text === 'regclass'
          ? path.find((name) => text.startsWith(`'${quoteIfNeeded(name)}.`))
          : undefined;
      return schema && text.replace(`${quoteIfNeeded(schema)}.`, '');
    });
  }
}
