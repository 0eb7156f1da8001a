/** The geometric types. Each is held as PostgreSQL prints it, with all digits of its numbers. */

import { PgError } from '../../pg/error.js';
import { T } from '../builtin.js';
import { DEFAULT_FORMAT } from '../default-format.js';
import type { FormatSettings, SqlType } from '../sql-type.js';
import { type Codec, invalidBinary, invalidText } from './contract.js';
import { FLOAT8 } from './float.js';

export interface Figure {
  readonly numbers: readonly number[];
  /** A path that does not return to its start. */
  readonly isOpen: boolean;
}

interface Kind {
  /** What a text may look like once each number is an `n`. */
  readonly outline: RegExp;
  /** How many numbers it has. Without it, the binary format counts the points. */
  readonly size?: number;
  /** Gives nothing for numbers that make no such figure. */
  normalized?(numbers: readonly number[]): readonly number[] | undefined;
  print(numbers: readonly string[], isOpen: boolean): string;
}

/** Geometry takes numbers this close for equal. */
const EPSILON = 1e-6;
export const isNear = (a: number, b: number): boolean => a === b || Math.abs(a - b) <= EPSILON;

const NUMBER = /[^\s,()[\]{}<>]+/g;
const POINT = String.raw`(\(n,n\)|n,n)`;
const PAIR = `${POINT},${POINT}`;
const POINTS = `${POINT}(,${POINT})*`;

const outline = (...forms: string[]): RegExp => new RegExp(`^(${forms.join('|')})$`);
const closed = (points: string): string => String.raw`${points}|\(${points}\)`;
const open = (points: string): string => String.raw`\[${points}\]`;

const points = (numbers: readonly string[]): string =>
  numbers.map((number, index) => (index % 2 === 0 ? `(${number}` : `${number})`)).join();

function lineThrough([x1 = 0, y1 = 0, x2 = 0, y2 = 0]: readonly number[]): number[] | undefined {
  if (isNear(x1, x2)) return isNear(y1, y2) ? undefined : [-1, 0, x1];
  const slope = isNear(y1, y2) ? 0 : (y1 - y2) / (x1 - x2);
  if (Math.abs(slope) === Infinity) return [-1, 0, x1];
  return slope === 0 ? [0, -1, y1] : [slope, -1, y1 - slope * x1 + 0];
}

/** The greater first. NaN is the greatest. */
const descending = (a: number, b: number): [number, number] => (a < b || Number.isNaN(b) ? [b, a] : [a, b]);

function corners([x1 = 0, y1 = 0, x2 = 0, y2 = 0]: readonly number[]): number[] {
  const [[right, left], [top, bottom]] = [descending(x1, x2), descending(y1, y2)];
  return [right, top, left, bottom];
}

const KINDS = {
  point: { outline: outline(POINT), size: 2, print: points },
  lseg: { outline: outline(closed(PAIR), open(PAIR)), size: 4, print: (numbers) => `[${points(numbers)}]` },
  box: { outline: outline(closed(PAIR)), size: 4, normalized: corners, print: points },
  line: {
    outline: outline(String.raw`\{n,n,n\}`, closed(PAIR), open(PAIR)),
    size: 3,
    normalized(numbers) {
      if (numbers.length === 4) return lineThrough(numbers);
      return numbers.slice(0, 2).every((factor) => isNear(factor, 0)) ? undefined : numbers;
    },
    print: (numbers) => `{${numbers}}`,
  },
  path: {
    outline: outline(closed(POINTS), open(POINTS)),
    print: (numbers, isOpen) => (isOpen ? `[${points(numbers)}]` : `(${points(numbers)})`),
  },
  polygon: { outline: outline(closed(POINTS)), print: (numbers) => `(${points(numbers)})` },
  circle: {
    outline: outline(`<${POINT},n>`, closed(`${POINT},n`)),
    size: 3,
    normalized: (numbers) => ((numbers[2] ?? 0) < 0 ? undefined : numbers),
    print: (numbers) => `<${points(numbers.slice(0, 2))},${numbers[2]}>`,
  },
} satisfies Record<string, Kind>;

const KINDS_BY_NAME = new Map<string, Kind>(Object.entries(KINDS));
const kindOf = ({ name }: SqlType): Kind => KINDS_BY_NAME.get(name) ?? KINDS.point;

export function readFigure(text: string, type: SqlType): Figure {
  const shape = text.replace(NUMBER, 'n').replace(/\s/g, '');
  if (!kindOf(type).outline.test(shape)) throw invalidText(type, text);
  const number = (word: string): number => {
    try {
      return Number(FLOAT8.parse(word, T.float8, DEFAULT_FORMAT));
    } catch (error) {
      throw error instanceof PgError && error.condition === 'invalid_text_representation'
        ? invalidText(type, text)
        : error;
    }
  };
  return { numbers: (text.match(NUMBER) ?? []).map(number), isOpen: shape.startsWith('[') };
}

function printed({ numbers, isOpen }: Figure, type: SqlType, format: FormatSettings): string {
  const texts = numbers.map((number) => FLOAT8.print(number, T.float8, format));
  return kindOf(type).print(texts, isOpen);
}

function held(figure: Figure, type: SqlType, invalid: () => PgError): string {
  const { normalized } = kindOf(type);
  const numbers = normalized ? normalized(figure.numbers) : figure.numbers;
  if (!numbers) throw invalid();
  return printed({ ...figure, numbers }, type, DEFAULT_FORMAT);
}

export const GEOMETRY: Codec = {
  parse: (text, type) => held(readFigure(text, type), type, () => invalidText(type, text)),
  print: (value, type, format) =>
    format.extraFloatDigits > 0 ? String(value) : printed(readFigure(String(value), type), type, format),
  receive(input, type, format) {
    const invalid = (): PgError => invalidBinary(`invalid external "${type.name}" value`);
    const isOpen = kindOf(type) === KINDS.path && input.byte() === 0;
    const length = kindOf(type).size ?? 2 * input.int32();
    if (length <= 0 || 8 * length > input.remaining) throw invalid();
    const numbers = Array.from({ length }, () => Number(FLOAT8.receive(input, T.float8, format)));
    return held({ numbers, isOpen }, type, invalid);
  },
  send(value, out, type, format) {
    const { numbers, isOpen } = readFigure(String(value), type);
    if (kindOf(type) === KINDS.path) out.byte(Number(!isOpen));
    if (!kindOf(type).size) out.int32(numbers.length / 2);
    for (const number of numbers) FLOAT8.send(number, out, T.float8, format);
  },
};
