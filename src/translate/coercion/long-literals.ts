import { isDeepStrictEqual } from 'node:util';
import { parseText } from '../../types/codec.js';
import type { SqlType, Value } from '../../types/sql-type.js';
import type { Analyzer } from '../analyzer.js';
import { inBackground, isSlowToRead } from '../background/run.js';

const alreadyRead = new WeakMap<object, readonly { type: SqlType; text: string; value: Value }[]>();

/** A literal's value, by the type's input rules. A long one is read on another thread. */
export function readLiteral(analyzer: Analyzer, type: SqlType, text: string): Value {
  const { format, signal } = analyzer.session;
  if (!isSlowToRead(type, text.length)) return parseText(type, text, format);
  const read = alreadyRead.get(analyzer.attempts) ?? [];
  const known = read.find((literal) => literal.text === text && isDeepStrictEqual(literal.type, type));
  if (known) return known.value;
  return analyzer.retryAfter(async () => {
    const value = await inBackground(signal, 'parseText', type, text, format);
    alreadyRead.set(analyzer.attempts, [...read, { type, text, value }]);
  });
}
