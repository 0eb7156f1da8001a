/** DROP of the kinds of object that cannot be made here. Apart from those that are built in, none exists. */

import type { Node, ObjectType } from '@pgsql/types';
import { PgError, unsupported } from '../pg/error.js';
import type { Condition } from '../pg/sqlstate.js';
import { itemsOf, namesOf, nodeAs, nodesOf, qualifiedName } from '../translate/parse/nodes.js';
import { isCollation } from '../types/collations.js';
import type { Definition } from './definition.js';
import { INDEX_METHODS } from './indexes.js';
import { findObject, nameOf, nodeOfName, objectWord } from './objects.js';
import { signatureType } from './routine-signature.js';

const MISSING: Readonly<Partial<Record<ObjectType, Condition>>> = {
  OBJECT_AGGREGATE: 'undefined_function',
  OBJECT_OPERATOR: 'undefined_function',
};
const BUILT_IN = /^(?:sql|plpgsql|c|internal|heap|default|simple|english)$/;

function isBuiltIn({ analyzer }: Definition, type: ObjectType | undefined, name: string): boolean {
  if (type === 'OBJECT_AGGREGATE' || type === 'OBJECT_OPERATOR') return analyzer.registry.overloads(name).length > 0;
  return type === 'OBJECT_COLLATION' ? isCollation(name) : BUILT_IN.test(name) || INDEX_METHODS.includes(name);
}

export function dropAbsent(
  ddl: Definition,
  type: ObjectType | undefined,
  node: Node,
  missingOk: boolean | undefined,
): void {
  const [word, { name }, parts] = [objectWord(type).toLowerCase(), nameOf(node), namesOf(itemsOf(node))];
  const [method = ''] = parts;
  if ((type === 'OBJECT_OPCLASS' || type === 'OBJECT_OPFAMILY') && !INDEX_METHODS.includes(method))
    throw new PgError('undefined_object', `access method "${method}" does not exist`);
  if (!missingOk) {
    if (isBuiltIn(ddl, type, name)) throw unsupported(`dropping the ${word} "${name}"`);
    const table = type === 'OBJECT_RULE' || type === 'OBJECT_POLICY' ? qualifiedName(parts.slice(0, -1)) : undefined;
    if (table) findObject(ddl, 'OBJECT_TABLE', nodeOfName(table), false, true);
    for (const argument of nodesOf(nodeAs(node, 'ObjectWithArgs')?.objargs, 'TypeName'))
      signatureType(ddl.analyzer, argument);
  }
  ddl.skipOrFail(
    missingOk,
    new PgError((type && MISSING[type]) ?? 'undefined_object', `${word} "${name}" does not exist`),
  );
}
