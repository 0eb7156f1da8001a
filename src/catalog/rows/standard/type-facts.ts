import { formatType } from '../../../types/modifiers.js';
import { declaredShape } from '../../../types/numeric-type.js';
import type { SqlType } from '../../../types/sql-type.js';
import type { Row } from '../../facts.js';

const BINARY_DIGITS: Readonly<Record<string, number>> = { int2: 16, int4: 32, int8: 64, float4: 24, float8: 53 };
const LONGEST_TEXT = 2 ** 30;

/** The columns in which the standard describes a type. */
export function typeFacts(type: SqlType): Row {
  const { name, typmod, category } = type;
  const length = typmod < 0 ? undefined : category === 'S' ? typmod - 4 : category === 'V' ? typmod : undefined;
  const shape = name === 'numeric' ? declaredShape(type) : undefined;
  const hasClock = category === 'D' || category === 'T';
  return {
    data_type: type.element
      ? 'ARRAY'
      : type.schema === undefined
        ? formatType({ ...type, typmod: -1 })
        : 'USER-DEFINED',
    character_maximum_length: length,
    character_octet_length: category === 'S' && name !== 'name' ? (length ? 4 * length : LONGEST_TEXT) : undefined,
    numeric_precision: BINARY_DIGITS[name] ?? shape?.precision,
    numeric_precision_radix: name in BINARY_DIGITS ? 2 : name === 'numeric' ? 10 : undefined,
    numeric_scale: /^int\d$/.test(name) ? 0 : shape?.scale,
    datetime_precision: hasClock
      ? name === 'date'
        ? 0
        : typmod < 0 || (typmod & 0xffff) > 6
          ? 6
          : typmod & 0xffff
      : undefined,
  };
}
