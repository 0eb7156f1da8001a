import type { Node } from '@pgsql/types';
import { planDefinition } from '../ddl/plan.js';
import { resolveAll } from '../ddl/resolved/trees.js';
import { planModification } from '../dml/plan.js';
import type { Connection } from '../engine/api.js';
import type { HostFunction, HostTable } from '../engine/host-function.js';
import { FUNCTIONS } from '../functions/index.js';
import { unsupported } from '../pg/error.js';
import { Analyzer, NativeSyntax, type Setting } from '../translate/analyzer.js';
import { EXACT_NUMERIC } from '../translate/coercion/exact-numeric.js';
import { TEXT_IO } from '../translate/coercion/text-io.js';
import { ARITHMETIC } from '../translate/expressions/arithmetic.js';
import type { Library, Routine } from '../translate/library.js';
import { nodeAs, required } from '../translate/parse/nodes.js';
import { loadParser, tokensOf } from '../translate/parse/parser.js';
import { parseStatements } from '../translate/parse/statements.js';
import type { ParsedStatement, Plan, SessionView } from '../translate/plan.js';
import { planQuery } from '../translate/query/plan.js';
import { Registry } from '../translate/routines/registry.js';
import type { SqlType } from '../types/sql-type.js';
import { mayInline } from './access/inlining.js';
import { planCheckedNative } from './access/native/plan.js';
import { planExplain } from './explain.js';
import { planCall, withCalls } from './routine-calls.js';
import { withNativeSizes, withSizes } from './sizes.js';

const CORE: Library = { routines: ARITHMETIC, hostFunctions: [...EXACT_NUMERIC, ...TEXT_IO] };

type Declared = readonly (SqlType | undefined)[];

export interface Translator {
  readonly hostFunctions: readonly HostFunction<SessionView>[];
  readonly hostTables: readonly HostTable<SessionView>[];
  readonly routines: readonly Routine[];
  parse(sql: string, connection: Connection): Promise<ParsedStatement[]>;
  /** For a statement within another, pass `{ ...outer, node: inner }`. */
  plan(statement: ParsedStatement, session: SessionView, declared: Declared, values?: Setting['values']): Promise<Plan>;
  /** Translates a part of a statement, such as a type or an expression. `work` may be run more than once. */
  analyze<Result>(
    statement: ParsedStatement,
    session: SessionView,
    work: (analyzer: Analyzer) => Result,
  ): Promise<Result>;
}

function planNode(node: Node, analyzer: Analyzer): Plan {
  // PostgreSQL's grammar has it, but only DuckDB has anything for it to do.
  if ('CheckPointStmt' in node) throw new NativeSyntax();
  if ('CallStmt' in node) return planCall(node.CallStmt, analyzer);
  const explain = nodeAs(node, 'ExplainStmt');
  if (explain) return planExplain(explain, planNode(required(explain.query), analyzer));
  const query = nodeAs(node, 'SelectStmt');
  const plan =
    planDefinition(node, analyzer) ?? planModification(node, analyzer) ?? (query && planQuery(query, analyzer));
  if (analyzer.showsDefinitions) resolveAll(analyzer);
  if (plan) return plan;
  const words = tokensOf(analyzer.statement.text)
    .slice(0, 4)
    .filter(({ keywordKind }) => keywordKind > 0);
  throw unsupported(
    words
      .map(({ text }) => text.toUpperCase())
      .filter((word) => word !== 'OR' && word !== 'REPLACE')
      .slice(0, 2)
      .join(' '),
  );
}

export async function createTranslator(extra: readonly Library[]): Promise<Translator> {
  await loadParser();
  const libraries = [CORE, ...FUNCTIONS, ...extra];
  const registry = new Registry(libraries);
  const settingOf = (statement: ParsedStatement, session: SessionView, declared: Declared): Setting => ({
    session,
    statement,
    registry,
    declared,
    answers: new Map(),
    mayInline,
  });
  return {
    hostFunctions: libraries.flatMap(({ hostFunctions = [] }) => hostFunctions),
    hostTables: libraries.flatMap(({ hostTables = [] }) => hostTables),
    routines: libraries.flatMap(({ routines = [] }) => routines),
    parse: parseStatements,
    analyze: (statement, session, work) => Analyzer.run(settingOf(statement, session, []), work),
    async plan(statement, session, declared, values) {
      const { node } = statement;
      try {
        if (node)
          return await Analyzer.run({ ...settingOf(statement, session, declared), values }, (analyzer) =>
            withSizes(withCalls(planNode(node, analyzer), node, analyzer), analyzer),
          );
      } catch (error) {
        if (!(error instanceof NativeSyntax)) throw error;
      }
      return withNativeSizes(await planCheckedNative(settingOf(statement, session, declared)), statement.text, session);
    },
  };
}
