import fc from 'fast-check';

/** Fills in a form, where `{a|b}` is a choice, `#` a small number, and `@` one or NULL. */
export function filled(form) {
  const number = fc.integer({ min: 1, max: 6 });
  const parts = form.split(/(\{.*?\}|[#@])/).map((part) => {
    if (part.startsWith('{')) return fc.constantFrom(...part.slice(1, -1).split('|')).chain(filled);
    return { '#': number, '@': fc.option(number, { nil: 'NULL' }) }[part] ?? fc.constant(part);
  });
  return fc.tuple(...parts).map((texts) => texts.join(''));
}
