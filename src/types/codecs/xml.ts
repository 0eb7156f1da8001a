import { SaxesParser } from 'saxes';
import { PgError } from '../../pg/error.js';
import type { Codec } from './contract.js';
import { TEXT } from './text.js';

const attribute = (name: string): string => String.raw`\s+${name}\s*=\s*["']([^"']*)["']`;
const DECLARATION = new RegExp(
  String.raw`^<\?xml${attribute('version')}(?:${attribute('encoding')})?(?:${attribute('standalone')})?\s*\?>`,
);
const DOCTYPE = /^(?:\s|<!--(?:[^-]|-(?!-))*-->|<\?(?:[^?]|\?(?!>))*\?>)*<!DOCTYPE/;

/** Content may have any number of elements at its top, unless it names a document type. No entity is ever expanded. */
function checked(text: string): string {
  const body = text.replace(DECLARATION, '');
  const isDocument = DOCTYPE.test(body);
  const parser = new SaxesParser({ fragment: !isDocument });
  if (isDocument) parser.ENTITIES = new Proxy({}, { get: () => '' });
  parser.on('error', ({ message }) => {
    throw new PgError('invalid_xml_content', 'invalid XML content', { detail: message });
  });
  parser.write(body).close();
  return text;
}

/** The declaration is shown without its encoding, and only if it says more than that this is XML 1.0. */
function shown(text: string): string {
  const [declaration, version, , standalone] = DECLARATION.exec(text) ?? [];
  const body = text.slice(declaration?.length);
  if (!standalone && (version ?? '1.0') === '1.0') return body.replace(/^\n/, '');
  return `<?xml version="${version}"${standalone ? ` standalone="${standalone}"` : ''}?>${body}`;
}

export const XML: Codec = {
  parse: checked,
  print: (value) => shown(String(value)),
  receive: (input, type, format) => checked(String(TEXT.receive(input, type, format))),
  send: (value, out, type, format) => TEXT.send(shown(String(value)), out, type, format),
};
