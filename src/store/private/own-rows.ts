import type { Relation } from '../../schema/model.js';
import type { OwnRows } from '../store.js';

/** DuckDB numbers the rows that a transaction adds to a table from here, in order. */
const FIRST_OWN_ID = 36028797018960000n;

const OWN_ROWS: OwnRows = {
  firstId: FIRST_OWN_ID,
  testSql: `rowid >= ${FIRST_OWN_ID}`,
  stagedTestSql: `duckgres_row >= ${FIRST_OWN_ID}`,
};

export const privateOwnRows = ({ columns }: Relation): OwnRows | undefined =>
  columns.some(({ name }) => name.toLowerCase() === 'rowid') ? undefined : OWN_ROWS;
