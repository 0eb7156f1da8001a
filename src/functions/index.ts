import type { VectorFunction } from '../engine/host-function.js';
import { NUMERIC_VECTOR_FUNCTIONS } from '../translate/coercion/digits/host.js';
import type { Library } from '../translate/library.js';
import { AGGREGATES } from './aggregates.js';
import { ARRAYS } from './arrays.js';
import { CARRIED } from './carried.js';
import { CASTS } from './casts.js';
import { CITEXT } from './citext.js';
import { CRYPTO } from './crypto.js';
import { FIELD_FUNCTIONS } from './datetime/fields.js';
import { INTERVAL_CHANGES, INTERVALS } from './datetime/intervals.js';
import { MOMENTS } from './datetime/moments.js';
import { FORMATTING } from './formatting/library.js';
import { HASHES } from './hashes.js';
import { JSONB_FROM_TEXT } from './json/from-text.js';
import { JSON_FUNCTIONS } from './json/library.js';
import { JSON_PATHS } from './json/paths.js';
import { JSONB_PRETTY } from './json/pretty.js';
import { JSON_RECORDS } from './json/records.js';
import { MATH } from './math.js';
import { NETWORKS } from './networks.js';
import { PARTITION_HASH } from './partition-hash.js';
import { PARTITION_TREE } from './partition-tree.js';
import { RANGES } from './ranges.js';
import { SERIES } from './series.js';
import { BINARY } from './text/binary.js';
import { FORMAT } from './text/format.js';
import { PATTERNS } from './text/patterns.js';
import { STRINGS } from './text/strings.js';
import { UUIDS } from './uuids.js';

export const VECTOR_FUNCTIONS: readonly VectorFunction[] = [
  ...NUMERIC_VECTOR_FUNCTIONS,
  INTERVAL_CHANGES,
  JSONB_FROM_TEXT,
  JSONB_PRETTY,
];

export const FUNCTIONS: readonly Library[] = [
  STRINGS,
  FORMAT,
  PATTERNS,
  BINARY,
  MATH,
  CASTS,
  MOMENTS,
  INTERVALS,
  FIELD_FUNCTIONS,
  FORMATTING,
  ARRAYS,
  JSON_FUNCTIONS,
  JSON_PATHS,
  JSON_RECORDS,
  PARTITION_TREE,
  AGGREGATES,
  SERIES,
  NETWORKS,
  UUIDS,
  RANGES,
  CARRIED,
  CITEXT,
  PARTITION_HASH,
  HASHES,
  CRYPTO,
];
