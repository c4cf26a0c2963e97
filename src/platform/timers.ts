/** `setTimeout` fires at once when given more than this. */
const longestDelayMs = 2 ** 31 - 1;

/** Calls `callback` after `ms`, or never for `Infinity`. Returns a function that cancels it. */
export function after(ms: number, callback: () => void, keepsProcessAlive = true): () => void {
  let timer: ReturnType<typeof setTimeout> | undefined;
  const wait = (left: number) => {
    timer =
      left > longestDelayMs
        ? setTimeout(() => wait(left - longestDelayMs), longestDelayMs)
        : setTimeout(() => callback(), left);
    if (!keepsProcessAlive) timer.unref?.();
  };
  if (ms < Infinity) wait(ms);
  return () => clearTimeout(timer);
}
