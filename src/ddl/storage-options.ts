/** UNLOGGED and `WITH (fillfactor = …)`. They tune what DuckDB does not have, and are kept for the catalog and for dumps. */

import type { AlterTableStmt, Node } from '@pgsql/types';
import { constantText, itemsOf, nodesOf, relationName, required } from '../translate/parse/nodes.js';
import type { Definition } from './definition.js';

type Options = readonly string[] | undefined;

/** `check_option` has an effect, and a field of its own. */
const LEFT_OUT = ['check_option', 'oids'];

/** Each as `name=value`. */
export function storageOptions(nodes: readonly Node[] | undefined): Options {
  const options = nodesOf(nodes, 'DefElem')
    .filter(({ defname = '', defnamespace }) => !defnamespace && !LEFT_OUT.includes(defname))
    .map(({ defname, arg }) => `${defname}=${constantText(arg) ?? true}`);
  return options.length > 0 ? options : undefined;
}

const nameOf = (option: string): string => option.slice(0, option.indexOf('='));

function changed(old: Options, given: Options, isReset: boolean): Options {
  const names = (given ?? []).map(nameOf);
  const options = [
    ...(old ?? []).filter((option) => !names.includes(nameOf(option))),
    ...(isReset ? [] : (given ?? [])),
  ];
  return options.length > 0 ? options : undefined;
}

export function alterStorage({ relation, cmds }: AlterTableStmt, ddl: Definition): void {
  const name = relationName(required(relation));
  for (const { subtype, def } of nodesOf(cmds, 'AlterTableCmd')) {
    const found = ddl.schema.findRelation(name, ddl.searchPath);
    if (found?.kind === 'table' && (subtype === 'AT_SetLogged' || subtype === 'AT_SetUnLogged'))
      ddl.put({ ...found, unlogged: subtype === 'AT_SetUnLogged' || undefined });
    if (subtype !== 'AT_SetRelOptions' && subtype !== 'AT_ResetRelOptions') continue;
    const withChange = <Owner extends { readonly options?: Options }>(owner: Owner): Owner => ({
      ...owner,
      options: changed(owner.options, storageOptions(itemsOf(def)), subtype === 'AT_ResetRelOptions'),
    });
    const { table, index } = ddl.index(name) ?? {};
    if (found) ddl.put(withChange(found));
    else if (table)
      ddl.put({
        ...table,
        indexes: table.indexes.map((other) => (other.oid === index?.oid ? withChange(other) : other)),
      });
  }
}
