import type { SelectStmt } from '@pgsql/types';
import type { Relation } from '../../schema/model.js';
import { nodeAs, required } from '../parse/nodes.js';
import { parseStatement } from '../parse/parser.js';

export const queryOf = (view: Relation): SelectStmt =>
  required(nodeAs(parseStatement(required(view.definition).source), 'SelectStmt'));
