/**
 * Which stored row a cursor stands on. A row's id differs between snapshots, so the row is known by values that the cursor
 * shows: those of a key, or else all. Rows that agree in all their values are alike, so any of them will do.
 */

import type { Node, RangeVar } from '@pgsql/types';
import { PgError, unsupported } from '../../pg/error.js';
import { quoteName, quoteText } from '../../pg/quote.js';
import type { Column, Relation } from '../../schema/model.js';
import { enforcedKeys } from '../../store/keys.js';
import { keyColumns } from '../../store/locks/row-keys.js';
import { isNumeric } from '../../translate/coercion/numeric.js';
import { nodeAs, nodesOf, relationName } from '../../translate/parse/nodes.js';
import { parseExpression } from '../../translate/parse/parser.js';
import type { SessionView } from '../../translate/plan.js';
import type { Portal } from '../portal.js';

export interface RowIdentity {
  readonly columns: readonly Column[];
  /** Where each is among the cursor's outputs. */
  readonly places: readonly number[];
  readonly isKey: boolean;
}

const scansIn = (items: readonly (Node | undefined)[]): RangeVar[] =>
  items.flatMap((item) => {
    const join = nodeAs(item, 'JoinExpr');
    return join ? scansIn([join.larg, join.rarg]) : (nodeAs(item, 'RangeVar') ?? []);
  });

export function identityIn({ schema, searchPath }: SessionView, portal: Portal, table: Relation): RowIdentity {
  const query = nodeAs(portal.bound.statement.parsed?.node, 'SelectStmt') ?? {};
  const scans = scansIn(query.fromClause ?? []);
  const own = scans.filter((scan) => schema.findRelation(relationName(scan), searchPath)?.oid === table.oid);
  const locks = nodesOf(query.lockingClause, 'LockingClause');
  const locked = own.filter(({ alias, relname }) =>
    locks.some(
      ({ lockedRels }) =>
        !lockedRels || nodesOf(lockedRels, 'RangeVar').some((one) => one.relname === (alias?.aliasname ?? relname)),
    ),
  );
  const isPlainScan =
    scans.length === 1 && query.fromClause?.length === 1 && !query.groupClause && !query.distinctClause;
  if ((locks.length > 0 ? locked : isPlainScan ? own : []).length !== 1)
    throw new PgError(
      'invalid_cursor_state',
      `cursor "${portal.name}" is not a simply updatable scan of table "${table.name}"`,
    );
  if (own.length > 1) throw unsupported('WHERE CURRENT OF a cursor that reads its table twice');
  const placeOf = ({ number }: Column): number =>
    portal.columns?.findIndex(({ source }) => source?.tableOid === table.oid && source.columnNumber === number) ?? -1;
  const keys = enforcedKeys(table).flatMap((index) => {
    const columns = keyColumns(table, index);
    return columns?.every(({ notNull }) => notNull) ? [columns] : [];
  });
  const columns = [...keys, table.columns].find((candidate) => candidate.every((column) => placeOf(column) >= 0));
  if (!columns)
    throw unsupported(
      'WHERE CURRENT OF a cursor that shows neither a key nor all columns of its table',
      'Add the primary key to its select list.',
    );
  return { columns, places: columns.map(placeOf), isKey: columns !== table.columns };
}

function valueTest(alias: string, column: Column, text: string | null, isKey: boolean): string {
  const name = `${alias}.${quoteName(column.name)}`;
  if (text === null) return `pg_catalog.num_nulls(${name}) = 1`;
  const isEqual = `${name} = ${quoteText(text)}`;
  if (isKey) return isEqual;
  // Equal values may look different, and some types have no equality.
  const looksAlike = `pg_catalog.num_nulls(${name}) = 0 AND pg_catalog.concat(${name}) = ${quoteText(text)}`;
  return isNumeric(column.type) ? isEqual : looksAlike;
}

/** The condition that the row of `target` is the one with these values, given as text. */
export function identityTest(
  target: RangeVar,
  { columns, isKey }: RowIdentity,
  texts: readonly (string | null)[],
): Node {
  const tests = (alias: string): string =>
    columns.map((column, at) => valueTest(alias, column, texts[at] ?? null, isKey)).join(' AND ');
  const alias = quoteName(target.alias?.aliasname ?? target.relname ?? '');
  if (isKey) return parseExpression(tests(alias));
  const table = [target.catalogname, target.schemaname, target.relname]
    .flatMap((part) => (part ? quoteName(part) : []))
    .join('.');
  return parseExpression(
    `${tests(alias)} AND ${alias}.ctid = (SELECT alike.ctid FROM ${table} AS alike WHERE ${tests('alike')} LIMIT 1)`,
  );
}
