/** Real time, for a test runner that has replaced the global timers. */

/** Those of Jest, Vitest and sinon show it. */
const looksFake = (timer: object) => "clock" in timer || "_isMockFunction" in timer;

/** The global timers when this module was loaded, which as a rule is before any test. */
const { setTimeout: firstSetTimeout, clearTimeout: firstClearTimeout } = globalThis;

export function timersAreFake(): boolean {
  return setTimeout !== firstSetTimeout || looksFake(setTimeout);
}

/** Calls `callback` after `ms` that have really passed. Returns a function that cancels it. */
export function afterRealTime(ms: number, callback: () => void): () => void {
  // Too long for one timer, and for any test.
  if (ms >= 2 ** 31) return () => {};
  if (!looksFake(firstSetTimeout)) {
    const timer = firstSetTimeout(callback, ms);
    return () => firstClearTimeout(timer);
  }
  // These runners leave it alone. It is the second choice because it keeps no process running.
  const signal = AbortSignal.timeout(Math.ceil(ms));
  signal.addEventListener("abort", callback);
  return () => signal.removeEventListener("abort", callback);
}
