import { quoteText } from '../../pg/quote.js';
import { METADATA } from './version.js';

/** The columns that were added with a default, which older rows still get from the catalog. Namesakes in any schema count. */
export const backfilledColumnsSql = (table: string): string => `
  SELECT field.column_name
  FROM ${METADATA}.ducklake_column AS field JOIN ${METADATA}.ducklake_table USING (table_id)
  WHERE table_name = ${quoteText(table)} AND field.end_snapshot IS NULL AND initial_default IS NOT NULL`;
