/** Finds a member in JSON that is known to be valid, without reading the others. */

const [QUOTE, BACKSLASH, COMMA] = [0x22, 0x5c, 0x2c];
const isOpening = (code: number): boolean => code === 0x5b || code === 0x7b;
const isClosing = (code: number): boolean => code === 0x5d || code === 0x7d;

export function afterString(text: string, start: number): number {
  let at = start + 1;
  for (let code = text.charCodeAt(at); code !== QUOTE && at < text.length; code = text.charCodeAt(at))
    at += code === BACKSLASH ? 2 : 1;
  return at + 1;
}

/** The place of the comma or bracket that follows a value. */
export function valueEnd(text: string, start: number): number {
  let [at, depth] = [start, 0];
  while (at < text.length) {
    const code = text.charCodeAt(at);
    if (depth === 0 && (code === COMMA || isClosing(code))) break;
    if (isOpening(code)) depth++;
    else if (isClosing(code)) depth--;
    at = code === QUOTE ? afterString(text, at) : at + 1;
  }
  return at;
}

/** In json, a key may be repeated. */
export function valuesOfKey(object: string, key: string): string[] {
  const hasEscapes = object.includes('\\');
  const found: string[] = [];
  for (let start = object.indexOf('"'); start >= 0; ) {
    const afterKey = afterString(object, start);
    const end = valueEnd(object, afterKey);
    const isWanted = hasEscapes
      ? JSON.parse(object.slice(start, afterKey)) === key
      : afterKey - start - 2 === key.length && object.startsWith(key, start + 1);
    if (isWanted) found.push(object.slice(object.indexOf(':', afterKey) + 1, end).trim());
    start = object.indexOf('"', end);
  }
  return found;
}

/** The keys and values in turn, as they are written. */
export function objectMembers(object: string): string[] {
  const members: string[] = [];
  for (let start = object.indexOf('"'); start >= 0; ) {
    const afterKey = afterString(object, start);
    const end = valueEnd(object, afterKey);
    members.push(object.slice(start, afterKey), object.slice(object.indexOf(':', afterKey) + 1, end).trim());
    start = object.indexOf('"', end);
  }
  return members;
}

export function arrayElements(array: string): string[] {
  const elements: string[] = [];
  for (let at = array.indexOf('['); at < array.length && !isClosing(array.charCodeAt(at)); ) {
    const end = valueEnd(array, at + 1);
    const element = array.slice(at + 1, end).trim();
    if (element !== '') elements.push(element);
    at = end;
  }
  return elements;
}
