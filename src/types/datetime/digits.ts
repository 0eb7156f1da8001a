import { clockOf } from './calendar.js';

export function padded(value: number | bigint, width = 2): string {
  return String(value).padStart(width, '0');
}

/** The year as it is written, with or without an era: there is no year 0. */
export function yearText(year: number): string {
  return padded(year > 0 ? year : 1 - year, 4);
}

/** `.5` for half a second, and nothing for none. */
export function fractionText(micro: number): string {
  return micro === 0 ? '' : `.${padded(micro, 6).replace(/0+$/, '')}`;
}

export function clockText(time: number): string {
  const { hour, minute, second, micro } = clockOf(time);
  return `${padded(hour)}:${padded(minute)}:${padded(second)}${fractionText(micro)}`;
}

/** `+05`, `+05:30` or `-04:56:02`, for seconds east of UTC. */
export function offsetText(offset: number): string {
  const size = Math.abs(offset);
  const minutes = size % 3600 === 0 ? '' : `:${padded(Math.floor(size / 60) % 60)}`;
  const seconds = size % 60 === 0 ? '' : `:${padded(size % 60)}`;
  return `${offset < 0 ? '-' : '+'}${padded(Math.floor(size / 3600))}${minutes}${seconds}`;
}

/** Seconds, from `[+-]h[:m[:s]]`. */
export function offsetSeconds(text: string): number {
  const [hours = 0, minutes = 0, seconds = 0] = text.replace(/^[+-]/, '').split(':').map(Number);
  const size = hours * 3600 + minutes * 60 + seconds;
  return text.startsWith('-') ? 0 - size : size;
}
