import { namespaceOfExtension } from '../../../schema/extensions.js';
import { traitsOf } from '../../../types/builtin.js';
import { collationOf } from '../../../types/collations.js';
import { formatType } from '../../../types/modifiers.js';
import { declaredShape } from '../../../types/numeric-type.js';
import type { SqlType } from '../../../types/sql-type.js';
import type { Catalog } from '../../catalog.js';
import type { Row } from '../../facts.js';

const LONGEST_TEXT = 2 ** 30;

/** The columns in which the standard describes a type. */
export function typeFacts(type: SqlType): Row {
  const { typmod, category } = type;
  const length = typmod < 0 ? undefined : category === 'S' ? typmod - 4 : category === 'V' ? typmod : undefined;
  const { modifier, binaryPrecision, digits } = traitsOf(type);
  const shape = modifier === 'numeric' ? declaredShape(type) : undefined;
  const hasClock = category === 'D' || category === 'T';
  return {
    data_type: type.element
      ? 'ARRAY'
      : type.schema === undefined && !traitsOf(type).isExtension
        ? formatType({ ...type, typmod: -1 })
        : 'USER-DEFINED',
    character_maximum_length: length,
    character_octet_length:
      category === 'S' && !traitsOf(type).length && !traitsOf(type).isExtension
        ? length
          ? 4 * length
          : LONGEST_TEXT
        : undefined,
    numeric_precision: binaryPrecision ?? shape?.precision,
    numeric_precision_radix: binaryPrecision ? 2 : modifier === 'numeric' ? 10 : undefined,
    numeric_scale: digits ? 0 : shape?.scale,
    datetime_precision: hasClock
      ? modifier === undefined
        ? 0
        : typmod < 0 || (typmod & 0xffff) > 6
          ? 6
          : typmod & 0xffff
      : undefined,
  };
}

export function typeColumns({ session, schema }: Catalog, type: SqlType): Row {
  return {
    ...typeFacts(type),
    udt_catalog: session.database,
    udt_schema:
      type.element?.domain?.schema ??
      type.schema ??
      namespaceOfExtension(schema, (type.element ?? type).name)?.name ??
      'pg_catalog',
    udt_name: type.element?.domain ? `_${type.element.domain.name}` : type.name,
    collation_name: collationOf(type)?.name,
    domain_catalog: type.domain && session.database,
    domain_schema: type.domain?.schema,
    domain_name: type.domain?.name,
  };
}
