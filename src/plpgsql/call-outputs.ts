import type { FuncCall } from '@pgsql/types';
import { PgError } from '../pg/error.js';
import { allParameters, isOutput } from '../schema/routines.js';
import { namesOf, nodeAs, nodesOf, qualifiedName } from '../translate/parse/nodes.js';
import type { Frame } from './frame.js';
import type { Row } from './values.js';

/** After a CALL, puts the procedure's outputs into the variables that were its arguments. */
export async function assignOutputs(frame: Frame, { funcname, args = [] }: FuncCall, row: Row): Promise<void> {
  const { schema, searchPath } = frame.runner.session;
  const overloads = schema.findFunctions(qualifiedName(namesOf(funcname)), searchPath).map(allParameters);
  const parameters =
    overloads.find((all) => all.length >= args.length && all.filter(isOutput).length === row.length) ?? [];
  const values = [...row];
  for (const [index, parameter] of parameters.entries()) {
    const value = isOutput(parameter) ? values.shift() : undefined;
    if (!value) continue;
    const arg = nodesOf(args, 'NamedArgExpr').find(({ name }) => name === parameter.name)?.arg ?? args[index];
    const target = namesOf(nodeAs(arg, 'ColumnRef')?.fields);
    if (!frame.has(target)) {
      const message = `procedure parameter "${value.name}" is an output parameter but corresponding argument is not writable`;
      throw new PgError('syntax_error', message);
    }
    await frame.assign(target, value);
  }
}
