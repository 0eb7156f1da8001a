/** How far the precise clock may stray from the system's, which can be set, before it is moved. */
const MAX_DRIFT_MS = 2;

let origin = performance.timeOrigin;

/** Microseconds since 1970. */
export function currentTime(): bigint {
  const elapsed = performance.now();
  if (Math.abs(origin + elapsed - Date.now()) > MAX_DRIFT_MS) origin = Date.now() - performance.now();
  return BigInt(Math.round((origin + elapsed) * 1000));
}
