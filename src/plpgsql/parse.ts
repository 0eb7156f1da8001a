/** The PL/pgSQL of a DO block, as PostgreSQL's parser reads it. Expressions and SQL statements stay text. */

import { parsePlPgSQLSync } from 'libpg-query';
import { z } from 'zod';
import { PgError, unsupported } from '../pg/error.js';
import { quoteText } from '../pg/quote.js';
import { isNewerKeyword, QuotedKeywords } from '../translate/parse/newer-keywords.js';
import { tokensOf } from '../translate/parse/parser.js';

/** The parser wraps each node in an object whose one key names its kind. */
function unwrapped(_: string, value: unknown): unknown {
  const [key, inner] = value && typeof value === 'object' ? (Object.entries(value)[0] ?? []) : [];
  if (!key?.startsWith('PLpgSQL_')) return value;
  return inner.query && key === 'PLpgSQL_expr' ? inner.query : { ...inner, node: key.replace(/^PLpgSQL_(stmt_)?/, '') };
}

const sql = z.string();
const list = <Item extends z.ZodType>(item: Item) => z.array(item).default([]);
const node = <Kind extends string, Shape extends z.ZodRawShape>(kind: Kind, shape: Shape) =>
  z.object({ node: z.literal(kind), ...shape });

/** Inner statements are read as they are reached. */
const steps = list(z.unknown());
const target = z.object({ refname: z.string(), fields: z.array(z.object({ name: z.string() })).optional() });
const into = { target: target.optional(), strict: z.boolean().optional() };
const loop = { label: z.string().optional(), body: steps };
const handler = z.object({ conditions: list(z.object({ condname: z.string() })), action: steps });

const STEP = z.discriminatedUnion('node', [
  node('block', { ...loop, exceptions: z.object({ exc_list: list(handler) }).optional() }),
  node('assign', { expr: sql, varno: z.number().default(0) }),
  node('if', {
    cond: sql,
    then_body: steps,
    elsif_list: list(z.object({ cond: sql, stmts: steps })),
    else_body: steps,
  }),
  node('loop', loop),
  node('while', { ...loop, cond: sql }),
  node('fori', {
    ...loop,
    var: target,
    lower: sql,
    upper: sql,
    step: sql.default('1'),
    reverse: z.boolean().optional(),
  }),
  node('fors', { ...loop, var: target, query: sql }),
  node('dynfors', { ...loop, var: target, query: sql, params: list(sql) }),
  node('foreach_a', { ...loop, varno: z.number(), expr: sql, slice: z.undefined().optional() }),
  node('exit', { is_exit: z.boolean().optional(), label: z.string().optional(), cond: sql.default('true') }),
  node('return', {}),
  node('perform', { expr: sql }),
  node('execsql', { ...into, sqlstmt: sql }),
  node('dynexecute', { ...into, query: sql, params: list(sql) }),
  node('getdiag', { diag_items: list(z.object({ kind: z.literal('ROW_COUNT'), target: z.number() })) }),
  node('assert', { cond: sql, message: sql.default("'assertion failed'") }),
  node('raise', {
    elog_level: z.number(),
    condname: z.string().optional(),
    message: z.string().optional(),
    params: list(sql),
    options: list(z.object({ opt_type: z.number().default(0), expr: sql })),
  }),
]);

const DECLARATION = z.object({
  node: z.string(),
  refname: z.string().default(''),
  datatype: z.object({ typname: z.string() }).optional(),
  default_val: sql.optional(),
  notnull: z.boolean().optional(),
});

const PROGRAM = z.object({ plpgsql_funcs: z.tuple([z.object({ datums: list(DECLARATION), action: z.unknown() })]) });

export type Step = z.infer<typeof STEP>;
export type StepOf<Kind extends Step['node']> = Extract<Step, { node: Kind }>;
export type Target = z.infer<typeof target>;
export type Declaration = z.infer<typeof DECLARATION>;

export interface Block {
  readonly declarations: readonly Declaration[];
  /** The outermost statement, for `readStep`. */
  readonly action: unknown;
}

export function readStep(raw: unknown): Step {
  const { data } = STEP.safeParse(raw);
  if (data) return data;
  throw unsupported(`this form of the PL/pgSQL statement "${z.object({ node: z.string() }).parse(raw).node}"`);
}

/** `quotedBody` has in quotes the words that are names in PostgreSQL 15, and keywords to our parser. */
function parseTree(statement: string, quotedBody?: string): unknown {
  try {
    return JSON.parse(JSON.stringify(parsePlPgSQLSync(statement)), unwrapped);
  } catch (error) {
    if (quotedBody !== undefined) return parseTree(`DO ${quoteText(quotedBody)}`);
    throw new PgError('syntax_error', error instanceof Error ? error.message : String(error));
  }
}

/** `statement` is the whole DO, and `body` its code. */
export function parseBlock(statement: string, body: string): Block {
  const tokens = tokensOf(body);
  const words = tokens.map(({ text }) => text.toLowerCase());
  // The tree does not say which block a variable belongs to.
  if (words.lastIndexOf('declare') > words.indexOf('begin')) throw unsupported('DECLARE in an inner block');
  const quotedBody = words.some(isNewerKeyword) ? new QuotedKeywords(body, tokens).text : undefined;
  const [{ datums, action }] = PROGRAM.parse(parseTree(statement, quotedBody)).plpgsql_funcs;
  // Nor does it keep the initial value of one whose type the parser does not know.
  const unknown = datums.find(
    ({ node: kind, datatype }) => kind === 'rec' && datatype?.typname.toLowerCase() !== 'record',
  );
  if (unknown) throw unsupported(`a variable of the type ${unknown.datatype?.typname}`, 'Use text or record.');
  return { declarations: datums, action };
}
