import fs from 'node:fs';
import { distance } from 'fastest-levenshtein';
import { isCollection, isMap, isNode, isScalar, LineCounter, parseDocument, visit } from 'yaml';
import { ACCOUNT_KEYS, KEYS } from './schema.js';

export interface ConfigFile {
  readonly values: unknown;
  readonly warnings: readonly string[];
  /** The file and line of a key. */
  placeOf(path: readonly string[]): string;
}

const QUOTING_ADVICE = "; put a password or other value with special characters in 'single quotes'";
const NOT_ABOUT_VALUES = ['DUPLICATE_KEY', 'TAB_AS_INDENT'];

/** Whether a user's password may stand here. Unquoted, `{secret}` and `[secret]` are read as a map and a list. */
const holdsPassword = (path: readonly string[]): boolean =>
  path[0] === 'users' && (path.length === 2 || path[2] === 'password');

function readText(file: string): string {
  const bytes = fs.readFileSync(file);
  const wide = { fffe: 'utf-16le', feff: 'utf-16be' }[bytes.toString('hex', 0, 2)];
  try {
    const text = new TextDecoder(wide ?? 'utf-8', { fatal: true }).decode(bytes);
    if (!text.includes('\0')) return text.replace(/\r\n?/g, '\n');
  } catch {
    // Reported below, like UTF-16 without a byte-order mark.
  }
  throw new Error(`${file}: this is not UTF-8 text; save it as UTF-8`);
}

function keysUnder(path: readonly string[]): readonly string[] {
  if (path[0] === 'users') return path.length === 2 ? ACCOUNT_KEYS : [];
  return KEYS.filter((key) => key.path.slice(0, -1).join('.') === path.join('.')).flatMap((key) => key.path.slice(-1));
}

function likelyKey(name: string, known: readonly string[]): string | undefined {
  const plain = (word: string): string => word.toLowerCase().replace(/[^a-z0-9]/g, '');
  const gap = (key: string): number => distance(plain(key), plain(name));
  return known
    .toSorted((a, b) => gap(a) - gap(b))
    .find((key) => gap(key) <= (key.length > 5 ? 2 : 1) || [...key].sort().join() === [...name].sort().join());
}

/** Every scalar is read as text, so that the password `007` stays as typed. */
export function readConfigFile(file: string): ConfigFile {
  if (!fs.existsSync(file)) throw new Error(`the config file ${file} does not exist`);
  const lineCounter = new LineCounter();
  const document = parseDocument(readText(file), { schema: 'failsafe', merge: true, lineCounter, prettyErrors: false });
  const lineAt = (offset = 0): string => `${file}:${lineCounter.linePos(offset).line}`;
  // A parser's message may quote the line, and the line may hold a password.
  const [problem] = [...document.errors, ...document.warnings];
  if (problem) {
    const kind = problem.code.toLowerCase().replaceAll('_', ' ');
    throw new Error(
      `${lineAt(problem.pos[0])}: invalid YAML (${kind})${NOT_ABOUT_VALUES.includes(problem.code) ? '' : QUOTING_ADVICE}`,
    );
  }
  visit(document, {
    Alias(_, alias) {
      if (!alias.resolve(document))
        throw new Error(`${lineAt(alias.range?.[0])}: invalid YAML (unknown alias)${QUOTING_ADVICE}`);
    },
  });

  const warnings: string[] = [];
  const tidy = (node: unknown, path: readonly string[]): void => {
    if (
      holdsPassword(path) &&
      isCollection(node) &&
      node.flow &&
      (path.length > 2 || !(node.has('password') || node.has('<<')))
    )
      throw new Error(`${lineAt(node.range?.[0])}: ${path.join('.')}: expected a password${QUOTING_ADVICE}`);
    if (!isMap(node)) return;
    const known = keysUnder(path);
    node.items = node.items.filter(({ key, value }) => {
      const name = String(key);
      const place = lineAt(isNode(key) ? key.range?.[0] : 0);
      if (known.length > 0 && !known.includes(name) && name !== '<<') {
        const likely = likelyKey(name, known);
        if (likely) throw new Error(`${place}: unknown key "${name}"; did you mean "${likely}"?`);
        warnings.push(`${place}: ignoring the unknown key "${name}"`);
        return false;
      }
      tidy(value, [...path, name]);
      const isUnset = isScalar(value) && value.type === 'PLAIN' && ['', '~', 'null'].includes(String(value.source));
      return !isUnset || path[0] === 'users' || name === 'data_dir';
    });
  };
  const isEmpty = !document.contents || (isScalar(document.contents) && !document.contents.value);
  if (!isEmpty && !isMap(document.contents)) throw new Error(`${file}: expected "key: value" lines`);
  tidy(document.contents, []);
  return {
    values: isEmpty ? {} : document.toJS(),
    warnings,
    placeOf(path) {
      const node = document.getIn(path, true);
      return `${isNode(node) ? lineAt(node.range?.[0]) : file}: ${path.join('.')}`;
    },
  };
}
