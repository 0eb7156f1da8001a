/** Reads declarations, and the statements that hold no others. */

import { PgError, unsupported } from '../../pg/error.js';
import { isCondition } from '../../pg/sqlstate.js';
import { checkSyntax, type Reader } from './reader.js';
import type { CursorCall, Declaration, Into, Source, Step, TypeSpec } from './syntax.js';

const LEVELS = ['debug', 'log', 'info', 'notice', 'warning', 'exception'];
const RAISE_OPTIONS = ['errcode', 'message', 'detail', 'hint', 'column', 'constraint', 'datatype', 'table', 'schema'];
const CURRENT_ITEMS = ['row_count', 'pg_context'];
const STACKED_ITEMS = [
  ...['returned_sqlstate', 'message_text', 'pg_exception_detail', 'pg_exception_hint', 'pg_exception_context'],
  ...['column_name', 'constraint_name', 'pg_datatype_name', 'table_name', 'schema_name'],
];

function typeSpec(reader: Reader, ...ends: string[]): TypeSpec {
  const start = reader.at;
  const name = reader.dottedName();
  if (reader.take('%')) return { kind: reader.expect('type', 'rowtype') === 'type' ? 'like' : 'row', name };
  reader.at = start;
  const text = reader.until(...ends);
  checkSyntax(`SELECT CAST(NULL AS ${text})`);
  return { kind: 'named', text };
}

function scrollOption(reader: Reader): string {
  if (reader.take('no')) return `no ${reader.expect('scroll')}`;
  return reader.take('scroll') ?? '';
}

function inParentheses<Item>(reader: Reader, item: () => Item): Item[] {
  if (!reader.take('(')) return [];
  const items = reader.list(item);
  reader.expect(')');
  return items;
}

export function declaration(reader: Reader): Declaration {
  const name = reader.name();
  if (reader.take('alias') && reader.expect('for')) return { kind: 'alias', name, of: reader.dottedName() };
  const scroll = scrollOption(reader);
  if (reader.take('cursor')) {
    const parameters = inParentheses(reader, () => ({ name: reader.name(), type: typeSpec(reader, ',', ')') }));
    reader.expect('for', 'is');
    return { kind: 'cursor', name, scroll, parameters, query: reader.query(';') };
  }
  const isConstant = reader.take('constant') !== undefined;
  const type = typeSpec(reader, ';', ':=', '=', 'default', 'not', 'collate');
  if (reader.take('collate')) throw unsupported('COLLATE on a variable');
  const notNull = reader.take('not') !== undefined && reader.expect('null') !== '';
  const initial = reader.take(':=', '=', 'default') && reader.expression(';');
  if (notNull && initial === undefined)
    throw new PgError(
      'null_value_not_allowed',
      `variable "${name}" must have a default value, since it's declared NOT NULL`,
    );
  return { kind: 'variable', name, type, isConstant, notNull, initial };
}

export function conditionName(reader: Reader): string {
  if (reader.take('sqlstate')) {
    const code = reader.string();
    if (!/^[0-9A-Z]{5}$/.test(code)) throw reader.error('invalid SQLSTATE code');
    return code;
  }
  const name = reader.name();
  if (name !== 'others' && !isCondition(name))
    throw new PgError('undefined_object', `unrecognized exception condition "${name}"`);
  return name;
}

function into(reader: Reader): Into {
  return { strict: reader.take('strict') !== undefined, targets: reader.list(() => reader.dottedName()) };
}

/** A query, or EXECUTE with its USING. */
export function source(reader: Reader, end: string): Source {
  if (!reader.take('execute')) return { sql: reader.query(end) };
  const text = reader.expression(end, 'using');
  return { text, using: reader.take('using') ? reader.list(() => reader.expression(',', end)) : [] };
}

export function cursorCall(reader: Reader): CursorCall {
  const cursor = reader.dottedName();
  const args = inParentheses(reader, () => {
    const name = reader.peek(1) === ':=' ? reader.name() : undefined;
    reader.take(':=');
    return { name, value: reader.expression(',', ')') };
  });
  return { cursor, args };
}

function execute(reader: Reader): Step {
  const text = reader.expression(';', 'into', 'using');
  const before = reader.take('into') ? into(reader) : undefined;
  const using = reader.take('using') ? reader.list(() => reader.expression(',', ';', 'into')) : [];
  return { kind: 'sql', source: { text, using }, into: before ?? (reader.take('into') ? into(reader) : undefined) };
}

/** An INTO clause may stand anywhere in it. */
export function sqlStatement(reader: Reader): Step {
  const start = reader.at;
  reader.until(';');
  const end = reader.at;
  for (reader.at = start; reader.at < end; reader.at++) {
    if (reader.peek() !== 'into' || ['insert', 'merge'].includes(reader.peek(-1))) continue;
    const head = reader.text(start, reader.at++);
    const clause = into(reader);
    const sql = checkSyntax(`${head} ${reader.text(reader.at, end)}`);
    reader.at = end;
    return { kind: 'sql', source: { sql }, into: clause };
  }
  return { kind: 'sql', source: { sql: checkSyntax(reader.text(start, end)) } };
}

function raise(reader: Reader): Step {
  const level = reader.take(...LEVELS) ?? 'exception';
  const format = reader.isString ? reader.string() : undefined;
  const condition = format !== undefined || [';', 'using'].includes(reader.peek()) ? undefined : conditionName(reader);
  const args = format !== undefined && reader.take(',') ? reader.list(() => reader.expression(',', ';', 'using')) : [];
  const wanted = format?.match(/%%?/g)?.filter((mark) => mark === '%').length ?? 0;
  if (wanted !== args.length)
    throw new PgError('syntax_error', `too ${wanted > args.length ? 'few' : 'many'} parameters specified for RAISE`);
  const option = (): [string, string] => {
    const name = reader.expect(...RAISE_OPTIONS);
    reader.expect('=', ':=');
    return [name, reader.expression(',', ';')];
  };
  return { kind: 'raise', level, format, condition, args, options: reader.take('using') ? reader.list(option) : [] };
}

function diagnostics(reader: Reader): Step {
  const stacked = reader.take('current', 'stacked') === 'stacked';
  reader.expect('diagnostics');
  const items = reader.list(() => {
    const target = reader.dottedName();
    reader.expect('=', ':=');
    return [target, reader.expect(...(stacked ? STACKED_ITEMS : CURRENT_ITEMS))] as const;
  });
  return { kind: 'diagnostics', stacked, items };
}

function returning(reader: Reader): Step {
  if (reader.take('query')) return { kind: 'return query', source: source(reader, ';') };
  const kind = reader.take('next') ? 'return next' : 'return';
  return { kind, value: reader.peek() === ';' ? undefined : reader.expression(';') };
}

function fetch(reader: Reader, isMove: boolean): Step {
  const direction = reader.take('next', 'prior', 'first', 'last', 'absolute', 'relative', 'forward', 'backward') ?? '';
  const all = reader.take('all') ?? '';
  const isBare = ['from', 'in'].includes(reader.peek()) || ['into', ';', '.'].includes(reader.peek(1));
  const count = isBare ? undefined : reader.expression('from', 'in');
  reader.take('from', 'in');
  const cursor = reader.dottedName();
  if (!isMove && (all || (count !== undefined && !['absolute', 'relative'].includes(direction))))
    throw new PgError('feature_not_supported', 'FETCH statement cannot return multiple rows');
  const targets = !isMove && reader.expect('into') ? reader.list(() => reader.dottedName()) : undefined;
  return { kind: 'fetch', cursor, direction: `${direction} ${all}`, count, targets };
}

function transactionEnd(reader: Reader, kind: 'commit' | 'rollback'): Step {
  if (!reader.take('and')) return { kind, chain: false };
  const chain = !reader.take('no');
  reader.expect('chain');
  return { kind, chain };
}

/** By their first word, which has been passed. */
export const SIMPLE_STATEMENTS: ReadonlyMap<string, (reader: Reader) => Step> = new Map(
  Object.entries<(reader: Reader) => Step>({
    execute,
    raise,
    get: diagnostics,
    return: returning,
    perform: (reader) => ({ kind: 'perform', sql: `SELECT ${reader.expression(';')}` }),
    assert: (reader) => ({
      kind: 'assert',
      test: reader.expression(',', ';'),
      message: reader.take(',') && reader.expression(';'),
    }),
    open: (reader) => ({
      kind: 'open',
      ...cursorCall(reader),
      scroll: scrollOption(reader),
      source: reader.take('for') ? source(reader, ';') : undefined,
    }),
    fetch: (reader) => fetch(reader, false),
    move: (reader) => fetch(reader, true),
    close: (reader) => ({ kind: 'close', cursor: reader.dottedName() }),
    commit: (reader) => transactionEnd(reader, 'commit'),
    rollback: (reader) => transactionEnd(reader, 'rollback'),
  }),
);

/** Gives nothing, and stays in place, if the statement is not an assignment. */
export function assignment(reader: Reader): Step | undefined {
  if (!reader.isName() || !['.', '[', ':=', '='].includes(reader.peek(1))) return undefined;
  const target = reader.dottedName();
  const subscript = reader.take('[') && reader.expression(']', ':');
  if (subscript !== undefined && !(reader.take(']') && [':=', '='].includes(reader.peek())))
    throw unsupported('assignment to a slice, or to a part of an array element,');
  reader.expect(':=', '=');
  return { kind: 'assign', target, subscript, value: reader.expression(';') };
}
