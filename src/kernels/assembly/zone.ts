import { VARYING_OFFSET } from '../contract';

declare function askOffset(seconds: f64): i32;

let fixedOffset: i32 = 0;

export function useZone(offset: i32): void {
  fixedOffset = offset;
}

/** The session's time zone, in seconds east of UTC. */
export function zoneOffset(seconds: i64): i32 {
  return fixedOffset === VARYING_OFFSET ? askOffset(f64(seconds)) : fixedOffset;
}
