import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';

function read(file: string): string | undefined {
  try {
    return fs.readFileSync(file, 'utf8').trim();
  } catch {
    return undefined;
  }
}

/** The cores that this process may keep busy. Node does not see a container's CPU quota, which Linux shows under `cgroup`. */
export function usableCores(cgroup = '/sys/fs/cgroup'): number {
  const [quota, period] =
    read(path.join(cgroup, 'cpu.max'))?.split(' ') ??
    ['cpu.cfs_quota_us', 'cpu.cfs_period_us'].map((name) => read(path.join(cgroup, 'cpu', name)));
  const cores = Math.ceil(Number(quota) / Number(period));
  return Math.min(os.availableParallelism(), cores > 0 ? cores : Infinity);
}

/** No shell has expanded a `~` that comes from a file or follows a `=`. */
export const expandHome = (place: string): string => place.replace(/^~(?=\/|$)/, () => os.homedir());

export const resolvePath = (place: string, ...rest: string[]): string => path.resolve(expandHome(place), ...rest);
