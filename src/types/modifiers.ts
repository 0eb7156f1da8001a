import { PgError, unsupported } from '../pg/error.js';
import { quoteName } from '../pg/quote.js';
import { arrayOf, traitsOf } from './builtin.js';
import { ALL_FIELDS, fieldsText, intervalModifier, intervalTypmod } from './datetime/interval-fields.js';
import type { TypeTraits } from './descriptor.js';
import { declaredShape, MAX_DIGITS, numericIn, numericTypmod } from './numeric-type.js';
import type { SqlType } from './sql-type.js';

interface Modifiers {
  apply(type: SqlType, modifiers: readonly number[]): SqlType;
  text(type: SqlType): string;
}

const MAX_PRECISION = 6;

function invalid(message: string): PgError {
  return new PgError('invalid_parameter_value', message);
}

function only(modifiers: readonly number[]): number {
  const [first, ...others] = modifiers;
  if (first === undefined || others.length > 0) throw invalid('invalid type modifier');
  return first;
}

function lengthOf(max: number, header: number): Modifiers {
  return {
    apply(type, modifiers) {
      const length = only(modifiers);
      const name = traitsOf(type).blankPadded ? 'char' : type.name;
      if (length < 1) throw invalid(`length for type ${name} must be at least 1`);
      if (length > max) throw invalid(`length for type ${name} cannot exceed ${max}`);
      return { ...type, typmod: length + header };
    },
    text: ({ typmod }) => `(${typmod - header})`,
  };
}

function checkedPrecision(type: SqlType, precision: number): number {
  if (precision < 0) throw invalid(`${type.name.toUpperCase()}(${precision}) precision must not be negative`);
  return Math.min(precision, MAX_PRECISION);
}

const SECONDS: Modifiers = {
  apply: (type, modifiers) => ({ ...type, typmod: checkedPrecision(type, only(modifiers)) }),
  text: ({ typmod }) => `(${typmod})`,
};

const INTERVAL: Modifiers = {
  apply(type, [fields = ALL_FIELDS, precision]) {
    if (fieldsText(fields) === undefined) throw invalid('invalid INTERVAL type modifier');
    const checked = precision === undefined ? undefined : checkedPrecision(type, precision);
    return { ...type, typmod: intervalTypmod({ fields, precision: checked }) };
  },
  text({ typmod }) {
    const { fields, precision } = intervalModifier(typmod);
    return `${fieldsText(fields)}${precision === undefined ? '' : `(${precision})`}`;
  },
};

const NUMERIC: Modifiers = {
  apply(_, [precision = 0, scale = 0, ...others]) {
    if (others.length > 0) throw invalid('invalid NUMERIC type modifier');
    if (precision < 1 || precision > 1000) throw invalid(`NUMERIC precision ${precision} must be between 1 and 1000`);
    if (Math.abs(scale) > 1000) throw invalid(`NUMERIC scale ${scale} must be between -1000 and 1000`);
    if (scale > MAX_DIGITS) throw unsupported(`a numeric scale above ${MAX_DIGITS}`);
    const width = Math.min(MAX_DIGITS, Math.max(precision, scale, precision - scale));
    return { ...numericIn(`DECIMAL(${width},${Math.max(0, scale)})`), typmod: numericTypmod({ precision, scale }) };
  },
  text(type) {
    const shape = declaredShape(type);
    return shape ? `(${shape.precision},${shape.scale})` : '';
  },
};

const MODIFIERS: Readonly<Record<NonNullable<TypeTraits['modifier']>, Modifiers>> = {
  characters: lengthOf(10485760, 4),
  bits: lengthOf(83886080, 0),
  seconds: SECONDS,
  interval: INTERVAL,
  numeric: NUMERIC,
};

function modifiersOf(type: SqlType): Modifiers | undefined {
  const { modifier } = traitsOf(type);
  return modifier && MODIFIERS[modifier];
}

/** `modifiers` are as PostgreSQL's parser gives them: an interval's are its field mask, then its precision. */
export function withModifiers(type: SqlType, modifiers: readonly number[]): SqlType {
  if (modifiers.length === 0) return type;
  if (type.element) return arrayOf(withModifiers(type.element, modifiers), type.dimensions);
  const rules = modifiersOf(type);
  if (!rules) throw new PgError('syntax_error', `type modifier is not allowed for type "${type.name}"`);
  return rules.apply(type, modifiers);
}

/** As `format_type` spells it, with no schema. */
export function formatType(type: SqlType): string {
  if (type.element) return `${formatType(type.element)}[]`;
  if (type.schema !== undefined) return /^[a-z_][a-z0-9_]*$/.test(type.name) ? type.name : quoteName(type.name);
  const modifiers = type.typmod < 0 ? '' : (modifiersOf(type)?.text(type) ?? '');
  return (traitsOf(type).sqlName ?? `${type.name}%`).replace('%', modifiers);
}

/** `pg_type.typlen`. */
export function typeLength(type: SqlType): number {
  return type.labels ? 4 : (traitsOf(type).length ?? -1);
}
