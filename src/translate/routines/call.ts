import type { SqlType } from '../../types/sql-type.js';
import { coerce, fit } from '../coercion/coerce.js';
import { outputText } from '../coercion/text-io.js';
import { invoke, noFunction } from '../expressions/calls.js';
import { selectField } from '../expressions/columns.js';
import type { Call, CallExtras } from '../library.js';
import { openGroupedCalls } from '../query/group-keys.js';
import type { Scope } from '../scope.js';

export function callOf(scope: Scope, returns: SqlType, extras: CallExtras = {}): Call {
  return {
    session: scope.analyzer.session,
    returns,
    groupedCalls: openGroupedCalls(scope.analyzer),
    isInWhere: scope.clause === 'WHERE',
    cast: (value, type) => coerce(scope, value, type, 'explicit'),
    fit: (value, type, coercion) => fit(scope, value, type, coercion),
    text: (value) => outputText(scope, value),
    field: (record, name) => selectField(scope, record, name),
    noFunction: (name, ...args) =>
      noFunction(
        scope,
        { name },
        args.map((value) => ({ value })),
      ),
    invoke: (name, ...args) => invoke(scope, name, args),
    uses: (oid) => scope.analyzer.used.add(oid),
    aggregate(name) {
      throw new TypeError(`${name} is not called as an aggregate`);
    },
    ...extras,
  };
}
