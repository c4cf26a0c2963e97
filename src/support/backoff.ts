/** The one backoff, for whatever is made again with no caller waiting: a rebuild, or a term. */

/** The pause after `setbacks` in a row, of which there is at least one. It doubles each time. */
export function backoffMs(setbacks: number, longestMs: number, firstMs = 100): number {
  return Math.min(firstMs * 2 ** (setbacks - 1), longestMs);
}

/** Whether an instance that breaks now is so young that it counts as a setback. */
export function diedAtBirth(builtAt: number): boolean {
  return performance.now() - builtAt < 1000;
}
