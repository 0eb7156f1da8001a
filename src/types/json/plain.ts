/** jsonb's text for the usual document, copied byte by byte with no tree. The full parser has all others, and words the errors. */

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const COMMA = 0x2c;
const COLON = 0x3a;
const SPACE = 0x20;
const MINUS = 0x2d;
const POINT = 0x2e;
const ZERO = 0x30;
const OPEN_ARRAY = 0x5b;
const CLOSE_ARRAY = 0x5d;
const OPEN_OBJECT = 0x7b;
const CLOSE_OBJECT = 0x7d;
const KEYWORDS = ['true', 'false', 'null'].map((word) => Buffer.from(word));
const KEPT_ESCAPES = Buffer.from('"\\bfnrt');
const MAX_DEPTH = 64;
const MAX_LENGTH = 1 << 15;

/** A character takes three bytes at most. The text ends at a zero byte. */
const input = Buffer.alloc(3 * MAX_LENGTH + 1);
const output = Buffer.alloc(2 * input.length + 2);
let read = 0;
let written = 0;

/** Places in `output`. */
interface Member {
  readonly start: number;
  readonly keyLength: number;
  readonly end: number;
}

const isDigit = (byte = 0): boolean => byte >= ZERO && byte <= ZERO + 9;

function peek(): number {
  let byte = input[read] ?? 0;
  while (byte === SPACE || byte === 0x0a || byte === 0x09 || byte === 0x0d) byte = input[++read] ?? 0;
  return byte;
}

function copyByte(): void {
  output[written++] = input[read++] ?? 0;
}

/** Each `copy…` function gives false for what is unusual or invalid. */
function copyMark(mark: number): boolean {
  if (peek() !== mark) return false;
  copyByte();
  if (mark === COMMA || mark === COLON) output[written++] = SPACE;
  return true;
}

/** Keys sort by their bytes, so they must have no escapes. */
function copyString(isKey: boolean): boolean {
  let from = read + 1;
  let to = written;
  output[to++] = QUOTE;
  for (let byte = 0; byte !== QUOTE; ) {
    byte = input[from++] ?? 0;
    output[to++] = byte;
    if (byte < SPACE) return false;
    if (byte !== BACKSLASH) continue;
    const letter = input[from++] ?? 0;
    if (isKey || !KEPT_ESCAPES.includes(letter)) return false;
    output[to++] = letter;
  }
  read = from;
  written = to;
  return true;
}

function copyDigits(): boolean {
  const start = read;
  while (isDigit(input[read])) copyByte();
  return read > start;
}

/** An exponent is left unread, which the caller then trips over. */
function copyNumber(): boolean {
  const start = read;
  const isNegative = copyMark(MINUS);
  const startsWithZero = input[read] === ZERO;
  if ((startsWithZero && isDigit(input[read + 1])) || !copyDigits()) return false;
  if (input[read] === POINT && !(copyMark(POINT) && copyDigits())) return false;
  return !(isNegative && startsWithZero) || Number(input.toString('latin1', start, read)) !== 0;
}

function copyKeyword(): boolean {
  const word = KEYWORDS.find((keyword) => keyword[0] === input[read]);
  if (!word) return false;
  for (const byte of word) {
    if (input[read] !== byte) return false;
    copyByte();
  }
  return true;
}

function compareKeys(a: Member, b: Member): number {
  let difference = a.keyLength - b.keyLength;
  for (let at = 1; difference === 0 && at < a.keyLength; at++)
    difference = (output[a.start + at] ?? 0) - (output[b.start + at] ?? 0);
  return difference;
}

/** Writes the members again after the object, in order, and moves them back. A repeated key is unusual. */
function sortMembers(members: Member[], start: number): boolean {
  let to = written;
  let previous: Member | undefined;
  for (const member of members.sort(compareKeys)) {
    if (previous && compareKeys(previous, member) === 0) return false;
    for (let from = member.start; from < member.end; from++) output[to++] = output[from] ?? 0;
    output[to++] = COMMA;
    output[to++] = SPACE;
    previous = member;
  }
  output.copyWithin(start, written, to - 2);
  return true;
}

function copyObject(depth: number): boolean {
  if (copyMark(CLOSE_OBJECT)) return true;
  const first = written;
  const members: Member[] = [];
  let previous: Member | undefined;
  let isSorted = true;
  do {
    const start = written;
    if (peek() !== QUOTE || !copyString(true)) return false;
    const keyLength = written - start;
    if (!copyMark(COLON) || !copyValue(depth)) return false;
    const member = { start, keyLength, end: written };
    isSorted &&= !previous || compareKeys(previous, member) < 0;
    members.push(member);
    previous = member;
  } while (copyMark(COMMA));
  return (isSorted || sortMembers(members, first)) && copyMark(CLOSE_OBJECT);
}

function copyArray(depth: number): boolean {
  if (copyMark(CLOSE_ARRAY)) return true;
  do if (!copyValue(depth)) return false;
  while (copyMark(COMMA));
  return copyMark(CLOSE_ARRAY);
}

function copyValue(depth: number): boolean {
  const byte = peek();
  if (byte === QUOTE) return copyString(false);
  if (byte === MINUS || isDigit(byte)) return copyNumber();
  if (depth > MAX_DEPTH) return false;
  if (copyMark(OPEN_OBJECT)) return copyObject(depth + 1);
  return copyMark(OPEN_ARRAY) ? copyArray(depth + 1) : copyKeyword();
}

function copyDocument(length: number): boolean {
  input[length] = 0;
  read = 0;
  written = 0;
  return copyValue(0) && peek() === 0 && read === length;
}

export function plainJsonb(text: string): string | undefined {
  return text.length <= MAX_LENGTH && copyDocument(input.write(text)) ? output.toString('utf8', 0, written) : undefined;
}

/** The same from bytes to bytes. It gives the end of what it wrote, which is twice as long at most. */
export function plainJsonbInto(
  text: Uint8Array,
  start: number,
  length: number,
  target: Uint8Array,
  at: number,
): number | undefined {
  if (length > MAX_LENGTH) return undefined;
  for (let offset = 0; offset < length; offset++) input[offset] = text[start + offset] ?? 0;
  if (!copyDocument(length)) return undefined;
  for (let offset = 0; offset < written; offset++) target[at + offset] = output[offset] ?? 0;
  return at + written;
}
