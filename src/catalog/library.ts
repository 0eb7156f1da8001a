import { all } from '../functions/shorthand.js';
import { quoteText } from '../pg/quote.js';
import { SQL } from '../sql/fragment.js';
import { constant, Expr } from '../translate/expr.js';
import { type Cast, type Emit, hostFunction, type Library, scalar } from '../translate/library.js';
import { Catalog } from './catalog.js';
import { ADMINISTRATION } from './functions/administration.js';
import { EXPRESSIONS } from './functions/expressions.js';
import { LOOKUPS } from './functions/lookups.js';
import { NAME_KINDS, oidNamed } from './functions/names.js';
import { sizeLibrary } from './functions/sizes.js';
import { catalogTable, findRelation } from './relations.js';
import type { CatalogSources } from './sources.js';

/** A look-up's key is its first name and its parameters' types. Stored views hold these keys, so they must not change. */
const keyOf = (signature: string): string => signature.replace(/\|[^(]*| = [^,)]*|(?<=\)) .*/g, '');

const LOOKUPS_BY_KEY = new Map(Object.entries(LOOKUPS).map(([signature, lookup]) => [keyOf(signature), lookup]));

const SHOW_DEFINITIONS = /^pg_get_(expr|(view|rule|index|constraint)def)\(/;

function lookUp(signature: string): Emit {
  return ({ returns }, ...args) => {
    const text = SQL`duckgres_lookup(${quoteText(keyOf(signature))}, [${SQL.join(args.map((arg) => SQL`CAST(${arg} AS VARCHAR)`))}])`;
    return new Expr(SQL`CAST(${returns.element ? SQL`CAST(${text} AS JSON)` : text} AS ${returns.storage})`, returns);
  };
}

function nameCasts(sources: CatalogSources): Cast[] {
  return Object.entries(NAME_KINDS).flatMap(([type, kind]): Cast[] => [
    {
      from: 'unknown',
      to: type,
      emit: ({ session, returns }, { facts }) =>
        constant(returns, oidNamed(new Catalog(session, sources), kind, String(facts.constant))),
    },
    { from: 'text', to: type, emit: (call, text) => call.invoke(`duckgres_read_${type}`, text) },
    { from: type, to: 'text', emit: (call, oid) => call.invoke(`duckgres_show_${type}`, oid) },
  ]);
}

export function catalogLibrary(sources: CatalogSources): Library {
  const sizes = sizeLibrary(sources);
  return {
    routines: [
      ...sizes.routines,
      ...EXPRESSIONS,
      ...ADMINISTRATION,
      ...Object.keys(LOOKUPS).flatMap((signature) =>
        all(scalar, { [signature]: lookUp(signature) }, { showsDefinitions: SHOW_DEFINITIONS.test(signature) }),
      ),
    ],
    casts: nameCasts(sources),
    hostTables: [catalogTable(sources)],
    hostFunctions: [
      ...sizes.hostFunctions,
      hostFunction(
        { name: 'duckgres_lookup', parameters: ['VARCHAR', 'VARCHAR[]'], returns: 'VARCHAR', volatile: true },
        (session, key, args) => {
          const given = args.filter((arg) => arg !== null);
          return (
            (given.length === args.length
              ? LOOKUPS_BY_KEY.get(key)?.(new Catalog(session, sources), ...given)?.toString()
              : undefined) ?? null
          );
        },
      ),
    ],
    findRelation,
  };
}
