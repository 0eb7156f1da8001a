import { quoteText } from '../../pg/quote.js';
import type { LakeTable } from '../api.js';
import { METADATA } from './version.js';

/** The snapshot in which the last other table or view of that name went, or 0. */
export const lastNamesakeEndSql = ({ schema, name }: LakeTable): string => `
  WITH relations AS (
    SELECT table_id AS id, table_name AS name, schema_id, end_snapshot FROM ${METADATA}.ducklake_table
    UNION ALL SELECT view_id, view_name, schema_id, end_snapshot FROM ${METADATA}.ducklake_view
  ), named AS (
    SELECT id, relations.end_snapshot FROM relations JOIN ${METADATA}.ducklake_schema USING (schema_id)
    WHERE lower(name) = lower(${quoteText(name)}) AND lower(schema_name) = lower(${quoteText(schema)})
  )
  SELECT coalesce(max(end_snapshot), 0) FROM named WHERE id NOT IN (SELECT id FROM named WHERE end_snapshot IS NULL)`;
