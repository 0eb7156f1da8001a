/** The work that is done on another thread when its input is large. Arguments and results are plain data. */

import { parseText } from '../../types/codec.js';
import { parseParameter } from '../../types/parameter.js';
import { postgresStatements } from '../parse/postgres-statements.js';
import { type PackedTree, pack } from './packed-tree.js';

function parse(source: string): PackedTree[] {
  return postgresStatements(source).map(({ text, offset, node }) => pack({ text, offset, node }));
}

export const JOBS = { parse, parseText, parseParameter };

export type Jobs = typeof JOBS;
