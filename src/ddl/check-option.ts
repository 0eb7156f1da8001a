import type { AlterTableStmt, Node, ViewStmt } from '@pgsql/types';
import { targetOf } from '../dml/target.js';
import { PgError } from '../pg/error.js';
import type { Relation } from '../schema/model.js';
import { visibleName } from '../schema/names.js';
import { constantText, itemsOf, nodesOf, optionsOf, relationName, required } from '../translate/parse/nodes.js';
import { rootScope } from '../translate/root-scope.js';
import type { Definition } from './definition.js';

function optionIn(options: readonly Node[] | undefined): Relation['checkOption'] {
  const option = optionsOf(options).get('check_option');
  const value = option && (constantText(option.arg) ?? '').toLowerCase();
  if (value === undefined || value === 'local' || value === 'cascaded') return value;
  throw new PgError('invalid_parameter_value', `invalid value for enum option "check_option": ${value}`);
}

export function checkOptionOf({ withCheckOption, options }: ViewStmt): Relation['checkOption'] {
  if (withCheckOption === 'LOCAL_CHECK_OPTION') return 'local';
  return withCheckOption === 'CASCADED_CHECK_OPTION' ? 'cascaded' : optionIn(options);
}

/** For a view that is already in the schema. */
export function requireWritable(ddl: Definition, { name, namespace }: Relation): void {
  try {
    const schemaname = visibleName(namespace, ddl.schema.defaultCatalog);
    targetOf({ schemaname, relname: name, inh: true }, rootScope(ddl.analyzer.apart(), 'SELECT'));
  } catch (error) {
    if (!(error instanceof PgError) || error.condition !== 'object_not_in_prerequisite_state') throw error;
    throw new PgError('feature_not_supported', 'WITH CHECK OPTION is supported only on automatically updatable views');
  }
}

/** SET and RESET of `check_option`. */
export function alterViewOptions({ relation, cmds }: AlterTableStmt, ddl: Definition): void {
  for (const { subtype, def } of nodesOf(cmds, 'AlterTableCmd')) {
    const view = ddl.schema.findRelation(relationName(required(relation)), ddl.searchPath);
    if (view?.kind !== 'view' || !optionsOf(itemsOf(def)).has('check_option')) continue;
    const checkOption = subtype === 'AT_SetRelOptions' ? optionIn(itemsOf(def)) : undefined;
    if (checkOption) requireWritable(ddl, view);
    ddl.put({ ...view, checkOption });
  }
}
