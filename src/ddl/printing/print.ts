/** A definition's tree as text in PostgreSQL's dialect, under the names that things have now. */

import { quoteText } from '../../pg/quote.js';
import type {
  ColumnNode,
  DefinitionTree,
  OutputNode,
  Parts,
  QueryNode,
  TreeNode,
} from '../../schema/definition-tree.js';
import { qualifierOf } from '../../schema/extensions.js';
import type { Relation, SchemaMember } from '../../schema/model.js';
import { fullName } from '../../translate/full-name.js';
import { required } from '../../translate/parse/nodes.js';
import { quoteIfNeeded } from '../../translate/parse/parser.js';
import type { SessionView } from '../../translate/plan.js';
import { arrayOf, T } from '../../types/builtin.js';
import { formatText } from '../../types/codec.js';
import { DEFAULT_FORMAT } from '../../types/default-format.js';
import { keyOf, type NamedItem, nameItems, type Taken } from './item-names.js';

export interface Style {
  /** `pretty` leaves out needless parentheses. `translation` is plain, with no casts but the user's own. */
  readonly layout: 'plain' | 'pretty' | 'translation';
  /** Whether an object can go without its schema's name. */
  isVisible?(member: SchemaMember): boolean;
}

/** A view, whose columns name the outputs of its query. */
export type Owner = Pick<Relation, 'columns'>;

/** The query that is being printed. */
interface Level {
  readonly taken: Taken;
  readonly commonTables: readonly string[];
  readonly outputs: readonly OutputNode[];
}

const TOP: Level = { taken: { items: new Set(), columns: new Set() }, commonTables: [], outputs: [] };

/** Text that starts a new line takes the place of the spaces before it. A name or a constant starts with a quote. */
export const appended = (text: string, more: string): string => (more.startsWith('\n') ? text.trimEnd() : text) + more;

function loneColumn({ parts: [first, second] }: OutputNode): ColumnNode | undefined {
  return typeof first === 'object' && first.kind === 'column' && second === undefined ? first : undefined;
}

class Printer {
  readonly #session: SessionView;
  readonly #owner: Owner;
  readonly #style: Style;
  readonly #items = new Map<number, NamedItem>();

  constructor(session: SessionView, owner: Owner, style: Style) {
    this.#session = session;
    this.#owner = owner;
    this.#style = style;
  }

  print(parts: Parts, level: Level): string {
    return parts.reduce<string>(
      (text, part) => appended(text, typeof part === 'string' ? part : this.#node(part, level)),
      '',
    );
  }

  #node(node: TreeNode, level: Level): string {
    switch (node.kind) {
      case 'query':
        return this.#query(node, level);
      case 'column':
        return this.#column(node, level);
      case 'output':
        return this.#output(node, level);
      case 'parentheses': {
        const text = this.print(node.parts, level);
        return (node.layout === 'pretty') === (this.#style.layout === 'pretty') ? `(${text})` : text;
      }
      case 'implicit':
        return this.#style.layout === 'translation' ? '' : this.print(node.parts, level);
      case 'values':
        return this.#values(this.print(node.parts, level));
      case 'object':
        return this.#object(node.oid, level);
      case 'regclass':
        return quoteText(this.#object(node.oid, TOP));
      case 'extension':
        return this.#extensionMember(node.extension, node.name);
      case 'labels':
        return quoteText(
          typeof node.labels === 'string' ? node.labels : formatText(arrayOf(T.text), node.labels, DEFAULT_FORMAT),
        );
      case 'field':
        return quoteIfNeeded(node.column);
      case 'alias':
        return this.#alias(this.#item(node.item), level);
      case 'row':
        return this.#row(node.item);
      case 'name':
        return this.#itemName(node.item);
      case 'using':
        return this.#item(node.item).using.map(quoteIfNeeded).join(', ');
    }
  }

  #item(id: number | undefined): NamedItem {
    return required(this.#items.get(required(id)));
  }

  #itemName(id: number): string {
    return quoteIfNeeded(required(this.#item(id).name));
  }

  /** A table's row has the table's names for its fields, whatever USING makes the query call them. */
  #row(id: number): string {
    const { item, renamesColumns } = this.#item(id);
    const table =
      renamesColumns && this.#style.layout === 'translation' && this.#session.schema.relationWithOid(item.object ?? 0);
    return `${this.#itemName(id)}.*${table && !item.columnAliases ? `::${fullName(this.#session, table)}` : ''}`;
  }

  #query(query: QueryNode, outer: Level): string {
    const { items, taken } = nameItems(this.#session.schema, query, outer.taken);
    for (const named of items) this.#items.set(named.item.id, named);
    return this.print(query.parts, {
      taken,
      commonTables: [...outer.commonTables, ...(query.commonTables ?? [])],
      outputs: query.parts.flatMap((part) => (typeof part === 'object' && part.kind === 'output' ? part : [])),
    });
  }

  #object(oid: number, { commonTables }: Level): string {
    const object = required(this.#session.schema.objectWithOid(oid));
    if (object.kind === 'schema') return quoteIfNeeded(object.name);
    const isVisible = this.#style.isVisible?.(object) && !commonTables.includes(object.name);
    return isVisible ? quoteIfNeeded(object.name) : fullName(this.#session, object);
  }

  #extensionMember(extension: string, name: string): string {
    const qualifier = this.#style.isVisible && qualifierOf(this.#session.schema, this.#session.searchPath, extension);
    if (!qualifier) return name;
    return /^\w/.test(name) ? `${quoteIfNeeded(qualifier)}.${name}` : `OPERATOR(${quoteIfNeeded(qualifier)}.${name})`;
  }

  #alias({ item, name = '', columns, isRenamed, renamesColumns }: NamedItem, level: Level): string {
    const typeOf = (index: number): string =>
      item.columnTypes ? ` ${this.print(required(item.columnTypes[index]), level)}` : '';
    if (!renamesColumns && !item.listsColumns) return isRenamed ? ` ${quoteIfNeeded(name)}` : '';
    const list = [...columns.values()].map((column, index) => quoteIfNeeded(column) + typeOf(index));
    return ` ${quoteIfNeeded(name)}(${list.join(', ')})`;
  }

  #columnName(node: ColumnNode): string {
    if (node.item === undefined) return node.column;
    return this.#item(node.through ?? node.item).columns.get(keyOf(node)) ?? node.column;
  }

  #column(node: ColumnNode, { outputs }: Level): string {
    const name = this.#columnName(node);
    if (node.through !== undefined) return `${this.#itemName(node.through)}.${quoteIfNeeded(name)}`;
    const isRival = (output: OutputNode): boolean => {
      const column = loneColumn(output);
      return this.#outputName(output) === name && (!column || keyOf(column) !== keyOf(node));
    };
    return node.isSortKey && outputs.some(isRival) ? `COALESCE(${quoteIfNeeded(name)})` : quoteIfNeeded(name);
  }

  #outputName({ name }: OutputNode): string {
    return typeof name === 'string' ? name : required(this.#owner.columns[name]).name;
  }

  #output(node: OutputNode, level: Level): string {
    const [text, name, column] = [this.print(node.parts, level), this.#outputName(node), loneColumn(node)];
    return column && this.#columnName(column) === name ? text : `${text} AS ${quoteIfNeeded(name)}`;
  }

  /** VALUES cannot name its columns, and a dump gives a view no list of them. */
  #values(list: string): string {
    const { columns } = this.#owner;
    if (columns.every(({ name }, index) => name === `column${index + 1}`)) return list;
    const outputs = columns.map(({ name }, index) => `"*VALUES*".column${index + 1} AS ${quoteIfNeeded(name)}`);
    return `SELECT ${outputs.join(',\n    ')}\n   FROM (${list}) "*VALUES*"`;
  }
}

export function printTree(session: SessionView, owner: Owner, { parts }: DefinitionTree, style: Style): string {
  return new Printer(session, owner, style).print(parts, TOP);
}
