import type { FormatSettings } from './sql-type.js';

export const DEFAULT_FORMAT: FormatSettings = {
  timeZone: 'UTC',
  dateStyle: 'ISO',
  dateOrder: 'MDY',
  intervalStyle: 'postgres',
  extraFloatDigits: 1,
  byteaOutput: 'hex',
  clientEncoding: 'UTF8',
};
