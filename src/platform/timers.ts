/** `setTimeout` fires at once when given more than this. */
const longestDelayMs = 2 ** 31 - 1;

/** Calls `callback` after `ms`, or never for `Infinity`. Returns a function that cancels it. */
export function after(ms: number, callback: () => void, keepsProcessAlive = true): () => void {
  const timer = ms < Infinity ? setTimeout(callback, Math.min(ms, longestDelayMs)) : undefined;
  if (!keepsProcessAlive) timer?.unref?.();
  return () => clearTimeout(timer);
}
