import { tokensOf } from '../../translate/parse/parser.js';

/** How tightly an operator binds. */
const STRENGTHS: readonly RegExp[] = [/^OR$/, /^AND$/, /^NOT$/, /^(IS|[<>=]=?|<>)$/, /^[-+]$/, /^[*/%]$/];
const ATOM = STRENGTHS.length;

interface Group {
  readonly start: number;
  readonly isCall: boolean;
  strength: number;
  size: number;
  readonly inner: { readonly group: Group; readonly end: number; readonly isCast: boolean }[];
}

/** Leaves out the parentheses that precedence makes needless, as the `pretty` forms of `pg_get_*` do. */
export function withoutExtraParentheses(source: string): string {
  const bytes = Buffer.from(source);
  const tokens = tokensOf(source);
  const open = (start: number, isCall: boolean): Group => ({ start, isCall, strength: ATOM, size: 0, inner: [] });
  const stack = [open(0, true)];
  const needless = new Set<number>();
  const settle = (outer: Group): void => {
    for (const { group, end, isCast } of outer.inner) {
      const binds = isCast
        ? group.size === 1 || bytes.indexOf('(ARRAY[', group.start) === group.start
        : outer.strength === ATOM || (group.strength > outer.strength && group.strength < ATOM);
      if (binds && !group.isCall) needless.add(group.start).add(end);
    }
  };
  for (const [index, { text, start }] of tokens.entries()) {
    const current = stack.at(-1) ?? open(0, true);
    const previous = tokens[index - 1];
    if (text === '(')
      stack.push(
        open(start, previous !== undefined && /[\w"]$/.test(previous.text) && !/^(AND|OR|NOT)$/.test(previous.text)),
      );
    else if (text === ')') {
      settle(current);
      stack.pop();
      stack.at(-1)?.inner.push({ group: current, end: start, isCast: tokens[index + 1]?.text === '::' });
    } else {
      const strength = STRENGTHS.findIndex((pattern) => pattern.test(text));
      const isOtherOperator = strength < 0 && /^[~!@#^&|?<>-]+/.test(text);
      current.size++;
      if ((strength >= 0 && previous?.text !== 'IS') || isOtherOperator)
        current.strength = Math.min(current.strength, isOtherOperator ? 3 : strength);
    }
  }
  for (const group of stack) settle(group);
  return Buffer.from(bytes.filter((_, at) => !needless.has(at))).toString();
}
