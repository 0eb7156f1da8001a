/** `format()`, and the functions that quote. */

import { PgError } from '../../pg/error.js';
import { quoteText } from '../../pg/quote.js';
import { SQL, type Sql } from '../../sql/fragment.js';
import { evaluatedOnce } from '../../translate/evaluate-once.js';
import { derived, type Expr } from '../../translate/expr.js';
import { type Call, type Emit, hostFunction, type Library, scalar } from '../../translate/library.js';
import { quoteIfNeeded } from '../../translate/parse/parser.js';
import { T } from '../../types/builtin.js';
import { all, knownText, textExpr } from '../shorthand.js';

function quoteLiteral(text: string): string {
  return text.includes('\\') ? `E${quoteText(text.replaceAll('\\', '\\\\'))}` : quoteText(text);
}

const PLACEHOLDER = /%(?:(\d+)\$)?(-*)(\d+|\*(?:\d+\$)?)?(.?)/gs;

function format(template: string, args: readonly (string | null)[]): string {
  let next = 0;
  const argument = (position: number): string | null => {
    if (position >= 0 && position < args.length) next = position + 1;
    else throw new PgError('invalid_parameter_value', 'too few arguments for format()');
    return args[position] ?? null;
  };
  return template.replace(PLACEHOLDER, (whole, position?: string, left?: string, width = '0', kind?: string) => {
    if (whole === '%%') return '%';
    if (!kind || !'sIL'.includes(kind))
      throw new PgError(
        'invalid_parameter_value',
        kind ? `unrecognized format() type specifier "${kind}"` : 'unterminated format() type specifier',
      );
    const size = Number(
      width.startsWith('*') ? argument(width === '*' ? next : Number.parseInt(width.slice(1), 10) - 1) : width,
    );
    const value = argument(position ? Number(position) - 1 : next);
    if (value === null && kind === 'I')
      throw new PgError('null_value_not_allowed', 'null values cannot be formatted as an SQL identifier');
    const text =
      kind === 's' ? (value ?? '') : value === null ? 'NULL' : (kind === 'I' ? quoteIfNeeded : quoteLiteral)(value);
    const padding = ' '.repeat(Math.max(0, Math.abs(size) - [...text].length));
    return left || size < 0 ? text + padding : padding + text;
  });
}

/** It repeats `text`, as do the next two. */
const literalOf = (text: Expr): Sql =>
  SQL`CASE WHEN contains(${text}, '\\') THEN duckgres_format('%L', [${text}])
    ELSE '''' || replace(${text}, '''', '''''') || '''' END`;

const nullableOf = (text: Expr): Sql => SQL`coalesce(${literalOf(text)}, 'NULL')`;

/** Only the parser knows which plain words are keywords, and none of those that need quotes has a digit. */
const identifierOf = (text: Expr): Sql =>
  SQL`CASE WHEN NOT regexp_full_match(${text}, '[a-z_][a-z0-9_]*') THEN '"' || replace(${text}, '"', '""') || '"'
    WHEN regexp_matches(${text}, '[0-9]') THEN ${text} ELSE duckgres_format('%I', [${text}]) END`;

const QUOTING: Readonly<Record<string, (text: Expr) => Sql>> = { L: nullableOf, I: identifierOf };

function textOf(call: Call, value: Expr): Expr {
  const sql = call.text(value);
  return derived(sql, T.text, [value], { simple: value.facts.simple && sql.equals(value.sql) });
}

function placed(text: Expr, kind: string, width: number, isLeft: boolean): Sql {
  const quote = QUOTING[kind];
  const shown = quote ? textExpr(evaluatedOnce(text, quote)) : text;
  if (width === 0) return shown.sql;
  return evaluatedOnce(shown, (of) => {
    const padding = SQL`repeat(' ', ${width} - coalesce(length(${of}), 0))`;
    return isLeft ? SQL`concat(${of}, ${padding})` : SQL`concat(${padding}, ${of})`;
  });
}

const CONSTANT_PLACEHOLDER = /^%(?:([1-9]\d?)\$)?(-?)([1-9]\d{0,3})?([sIL])$/;

/** The pieces of a constant template, if it is valid and uses all the texts. A volatile one must be used once. */
function piecesOf(template: string, texts: readonly Expr[]): (Sql | string)[] | undefined {
  const [pieces, unused]: [(Sql | string)[], Set<Expr>] = [[], new Set(texts)];
  let next = 0;
  for (const piece of template.split(/(%[-\d$]*.?)/s).filter(Boolean)) {
    if (piece === '%%' || !piece.startsWith('%')) {
      pieces.push(quoteText(piece.replace('%%', '%')));
      continue;
    }
    const [, position, left, width = 0, kind] = CONSTANT_PLACEHOLDER.exec(piece) ?? [];
    next = position ? Number(position) : next + 1;
    const text = texts[next - 1];
    if (!kind || !text || (!unused.delete(text) && !text.isRepeatable)) return undefined;
    pieces.push(placed(text, kind, Number(width), left === '-'));
  }
  return unused.size === 0 ? pieces : undefined;
}

const formatted: Emit = (call, template, ...values) => {
  const texts = values.map((value) => textOf(call, value));
  const pieces = piecesOf(knownText(template) ?? '', texts);
  return pieces?.length ? SQL`concat(${SQL.join(pieces)})` : SQL`duckgres_format(${template}, [${SQL.join(texts)}])`;
};

export const FORMAT: Library = {
  routines: all(scalar, {
    'format(text) text': 'duckgres_format($1, [])',
    'format(text, variadic any) text': formatted,
    'quote_ident(text) text': (_, name) =>
      evaluatedOnce(name, (text) => SQL`CASE WHEN ${text} IS NOT NULL THEN ${identifierOf(text)} END`),
    'quote_literal(any) text': (call, value) => evaluatedOnce(call.cast(value, call.returns), literalOf),
    'quote_nullable(any) text': (call, value) => evaluatedOnce(call.cast(value, call.returns), nullableOf),
  }),
  hostFunctions: [
    hostFunction(
      { name: 'duckgres_format', parameters: ['VARCHAR', 'VARCHAR[]'], returns: 'VARCHAR' },
      (_, template, args) => format(template, args),
    ),
  ],
};
