/** Where a recursive query may refer to itself. Anywhere else it has no defined meaning, and DuckDB may never finish it. */

import type { CommonTableExpr, JoinExpr, RangeVar, SelectStmt } from '@pgsql/types';
import type { Analyzer } from '../analyzer.js';
import { nodesOf } from '../parse/nodes.js';

interface SelfReference {
  readonly location: number | undefined;
  /** The construct around it that forbids it, as PostgreSQL's message names it. */
  readonly forbiddenBy: string | undefined;
}

type Within = string | undefined;

class SelfReferences {
  readonly #name: string;
  readonly found: SelfReference[] = [];

  constructor(name: string) {
    this.#name = name;
  }

  inSelect({ withClause, larg, rarg, ...clauses }: SelectStmt, within: Within): void {
    const tables = nodesOf(withClause?.ctes, 'CommonTableExpr');
    const shadowing = tables.findIndex(({ ctename }) => ctename === this.#name);
    if (shadowing >= 0) {
      if (!withClause?.recursive) this.#inAny(tables.slice(0, shadowing + 1), within);
      return;
    }
    this.#inAny([tables, clauses], within);
    const { op, all } = clauses;
    const word = op === 'SETOP_INTERSECT' ? 'INTERSECT' : op === 'SETOP_EXCEPT' ? 'EXCEPT' : undefined;
    if (larg) this.inSelect(larg, (all && word) || within);
    if (rarg) this.inSelect(rarg, ((all || word === 'EXCEPT') && word) || within);
  }

  #inJoin({ jointype, larg, rarg, quals }: JoinExpr, within: Within): void {
    const side = (nullableIn: JoinExpr['jointype']): Within =>
      jointype === nullableIn || jointype === 'JOIN_FULL' ? 'an outer join' : within;
    this.#inAny(larg, side('JOIN_RIGHT'));
    this.#inAny(rarg, side('JOIN_LEFT'));
    this.#inAny(quals, within);
  }

  #inRange({ relname, schemaname, location }: RangeVar, within: Within): void {
    if (relname === this.#name && !schemaname) this.found.push({ location, forbiddenBy: within });
  }

  #inAny(tree: unknown, within: Within): void {
    if (typeof tree !== 'object' || tree === null) return;
    for (const [kind, part] of Object.entries(tree)) {
      if (kind === 'SelectStmt') this.inSelect(part, within);
      else if (kind === 'JoinExpr') this.#inJoin(part, within);
      else if (kind === 'RangeVar') this.#inRange(part, within);
      else this.#inAny(part, kind === 'subselect' ? 'a subquery' : within);
    }
  }
}

function selfReferences(name: string, query: SelectStmt, within?: string): SelfReference[] {
  const references = new SelfReferences(name);
  references.inSelect(query, within);
  return references.found;
}

export const refersToItself = ({ ctename = '' }: CommonTableExpr, query: SelectStmt): boolean =>
  selfReferences(ctename, query).length > 0;

/** `query` is a UNION. */
export function checkSelfReferences(analyzer: Analyzer, { ctename = '' }: CommonTableExpr, query: SelectStmt): void {
  const references = [
    ...selfReferences(ctename, query.larg ?? {}, 'its non-recursive term'),
    ...selfReferences(ctename, query.rarg ?? {}),
  ];
  for (const [index, { location, forbiddenBy }] of references.entries()) {
    if (index === 0 && !forbiddenBy) continue;
    const where = forbiddenBy ? `within ${forbiddenBy}` : 'more than once';
    throw analyzer.error(
      'invalid_recursion',
      `recursive reference to query "${ctename}" must not appear ${where}`,
      location,
    );
  }
}
