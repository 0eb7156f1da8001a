import type { UserFunction } from '../../schema/model.js';
import { derivedOid } from '../../schema/names.js';
import { declaredParameters } from '../../schema/routines.js';
import { declaredCoercion } from '../../translate/coercion/casts.js';
import type { Routine } from '../../translate/library.js';
import { parseSignature, routineName } from '../../translate/routines/signature.js';
import { T, traitsOf } from '../../types/builtin.js';
import type { SqlType } from '../../types/sql-type.js';
import { declaredOid } from '../../types/user-types.js';
import type { Catalog } from '../catalog.js';
import { builtinTypeRows, OIDS, type Row, typeHandlers } from '../facts.js';
import { PLPGSQL_HANDLERS } from './extensions.js';

const COMMON: Row = {
  proowner: OIDS.owner,
  pronamespace: OIDS.catalog,
  prolang: OIDS.internal,
  procost: 1,
  prokind: 'f',
  provolatile: 'i',
  proparallel: 'u',
};
const KINDS: Readonly<Record<string, string>> = { aggregate: 'a', window: 'w' };

const oidOf = (type: SqlType | string): number =>
  typeof type === 'string' ? Number(builtinTypeRows().find(({ typname }) => typname === type)?.oid) : type.oid;

function builtin({ kind, signature, volatile }: Routine): Row {
  const { parameters, returns } = parseSignature(signature);
  return {
    ...COMMON,
    oid: derivedOid(signature),
    proname: routineName(signature),
    prokind: KINDS[kind] ?? 'f',
    proretset: kind === 'set',
    provolatile: volatile ? 'v' : 's',
    pronargs: parameters.length,
    prorettype: oidOf(returns),
    proargtypes: parameters.map(({ type }) => oidOf(type)),
  };
}

const MODES = { in: 'i', out: 'o', inout: 'b', variadic: 'v', table: 't' };

function userRoutine(routine: UserFunction): Row {
  const { oid, name, namespace, parameters, returns, returnsSet, strict, volatility, body } = routine;
  const all = declaredParameters(routine);
  const hasModes = all.some(({ mode }) => mode);
  return {
    ...COMMON,
    oid,
    proname: name,
    pronamespace: namespace.oid,
    prolang: OIDS[routine.language ?? 'sql'],
    prokind: routine.isProcedure ? 'p' : 'f',
    procost: 100,
    prorows: returnsSet ? 1000 : 0,
    provariadic: parameters.find(({ mode }) => mode === 'variadic')?.type.element?.oid,
    prosecdef: routine.securityDefiner,
    proleakproof: routine.leakproof,
    proisstrict: strict,
    proretset: returnsSet,
    provolatile: volatility.charAt(0),
    pronargs: parameters.length,
    pronargdefaults: parameters.filter((parameter) => parameter.default).length,
    prorettype: declaredOid(returns),
    proargtypes: parameters.map(({ type }) => declaredOid(type)),
    proallargtypes: hasModes ? all.map(({ type }) => declaredOid(type)) : null,
    proargmodes: hasModes ? all.map(({ mode }) => MODES[mode ?? 'in']) : null,
    proargnames: all.some((parameter) => parameter.name) ? all.map((parameter) => parameter.name ?? '') : null,
    proargdefaults: parameters.flatMap((parameter) => parameter.default ?? []).join(', ') || null,
    prosrc: body,
    proconfig: routine.settings?.map(([key, value]) => `${key}=${value}`),
  };
}

let builtins: readonly Row[] | undefined;

export function routineRows({ schema, sources }: Catalog): Row[] {
  builtins ??= [
    ...[...typeHandlers(), ...PLPGSQL_HANDLERS].map(({ oid, name, returns, args }) => ({
      ...COMMON,
      oid,
      proname: name,
      prorettype: returns,
      pronargs: args.length,
      proargtypes: args,
    })),
    ...sources
      .routines()
      .filter(({ kind }) => kind !== 'operator')
      .map(builtin),
  ];
  return [...builtins, ...schema.functions.map(userRoutine)];
}

export function operatorRows({ sources }: Catalog): Row[] {
  return sources
    .routines()
    .filter(({ kind }) => kind === 'operator')
    .map(({ signature }) => {
      const { parameters, returns } = parseSignature(signature);
      const [right, left] = parameters.map(({ type }) => oidOf(type)).reverse();
      return {
        oid: derivedOid(signature),
        oprname: routineName(signature),
        oprnamespace: OIDS.catalog,
        oprowner: OIDS.owner,
        oprkind: left ? 'b' : 'l',
        oprleft: left,
        oprright: right,
        oprresult: oidOf(returns),
      };
    });
}

export function aggregateRows({ sources }: Catalog): Row[] {
  return sources
    .routines()
    .filter(({ kind }) => kind === 'aggregate')
    .map(({ signature }) => ({
      aggfnoid: derivedOid(signature),
      aggkind: 'n',
      aggfinalmodify: 'r',
      aggmfinalmodify: 'r',
    }));
}

/** pg_dump takes a cast for the user's own unless its OID is low. */
const FIRST_CAST_OID = 10_000;

export function castRows(): Row[] {
  const types = Object.values(T).filter((type) => !traitsOf(type).isExtension);
  const casts = types.flatMap((from) =>
    types.flatMap((to) => {
      const context = from === to ? undefined : declaredCoercion(from, to);
      return context
        ? { castsource: from.oid, casttarget: to.oid, castcontext: context.charAt(0), castmethod: 'f' }
        : [];
    }),
  );
  return casts.map((cast, index) => ({ ...cast, oid: FIRST_CAST_OID + index }));
}
