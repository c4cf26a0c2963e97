import { hostProcess } from "./host.js";

export type Clock = () => number;

export const now: Clock = () => performance.now();

let cheap: Clock | undefined;

/**
 * As monotonic and as fine as `now`, but fake timers do not move it. Node takes a millisecond to load
 * `performance`, which is a tenth of this library's start-up.
 */
export function cheapClock(): Clock {
  if (!cheap) {
    const uptime = hostProcess()?.uptime;
    cheap = uptime?.() ? () => uptime() * 1000 : now;
  }
  return cheap;
}
