import type { CommentStmt } from '@pgsql/types';
import { PgError } from '../pg/error.js';
import { constantText, itemsOf, namesOf, qualifiedName, required } from '../translate/parse/nodes.js';
import { commentOnDatabase } from './access/databases.js';
import { withColumn } from './columns.js';
import { withConstraint } from './constraints.js';
import { columnNamed, type Definition } from './definition.js';
import { domainNamed, withChangedCheck } from './domains.js';
import { findObject, nameOf } from './objects.js';
import { changeListedTrigger } from './triggers.js';

export function comment({ objtype, object, comment: text }: CommentStmt, ddl: Definition): void {
  const commented = <Part extends object>(part: Part): Part => ({ ...part, comment: text || undefined });
  const names = namesOf(itemsOf(object));
  // A dump comments on the extensions that are built in here.
  if (objtype === 'OBJECT_EXTENSION') return;
  if (objtype === 'OBJECT_DATABASE') commentOnDatabase(ddl, constantText(object) ?? '', text || undefined);
  else if (objtype === 'OBJECT_DOMCONSTRAINT')
    ddl.put(withChangedCheck(ddl, domainNamed(ddl, itemsOf(object)[0]), { name: names[0] }, commented));
  else if (objtype === 'OBJECT_TRIGGER') changeListedTrigger(ddl, object, commented);
  else if (objtype === 'OBJECT_INDEX') {
    const { table, index } = ddl.index(nameOf(object)) ?? {};
    if (!table) throw new PgError('undefined_table', `relation "${names.join('.')}" does not exist`);
    ddl.put({ ...table, indexes: table.indexes.map((other) => (other === index ? commented(other) : other)) });
  } else if (objtype === 'OBJECT_COLUMN' || objtype === 'OBJECT_TABCONSTRAINT') {
    const { catalog, schema, name } = qualifiedName(names.slice(0, -1));
    const table = required(ddl.relation({ catalogname: catalog, schemaname: schema, relname: name }));
    const constraint = table.constraints.find((other) => other.name === names.at(-1));
    if (objtype === 'OBJECT_COLUMN') ddl.put(withColumn(table, commented(columnNamed(table, names.at(-1)))));
    else if (constraint) ddl.put(withConstraint(table, commented(constraint)));
    else throw new PgError('undefined_object', `constraint "${names.at(-1)}" for table "${table.name}" does not exist`);
  } else ddl.put(commented(required(findObject(ddl, objtype, object))));
}
