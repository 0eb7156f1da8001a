import { type Codec, invalidText, trimSpace } from './contract.js';

const TRUE = /^(t|tr|tru|true|y|ye|yes|on|1)$/i;
const FALSE = /^(f|fa|fal|fals|false|n|no|of|off|0)$/i;

export const BOOLEAN: Codec = {
  parse(text, type) {
    const word = trimSpace(text);
    if (TRUE.test(word)) return true;
    if (FALSE.test(word)) return false;
    throw invalidText(type, text);
  },
  print: (value) => (value ? 't' : 'f'),
  receive: (input) => input.byte() !== 0,
  send: (value, out) => out.byte(value ? 1 : 0),
};
