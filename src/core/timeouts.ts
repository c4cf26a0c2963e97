import { after } from "../platform/timers.js";
import { invalidOption, SingletonError } from "./errors.js";
import type { LeaseOptions } from "./types.js";

/** `ms`, if it is a duration or absent. */
export function checkDuration(singleton: string, option: string, ms: unknown): number | undefined {
  if (ms === undefined || (typeof ms === "number" && ms >= 0)) return ms;
  throw invalidOption(singleton, option, "0 or more milliseconds, or Infinity", ms);
}

/** The `timeoutMs` of a call's options, checked. */
export function timeoutOf(singleton: string, options: unknown): number | undefined {
  if (options === undefined) return undefined;
  if (Object(options) !== options)
    throw invalidOption(singleton, "its options", "an object", options);
  // Other keys pass, so that `shutdown` can be given to a hook that calls it with an event.
  const { timeout } = options as { timeout?: unknown };
  if (timeout !== undefined) throw invalidOption(singleton, "timeout", "spelt timeoutMs", timeout);
  return checkDuration(singleton, "timeoutMs", (options as LeaseOptions).timeoutMs);
}

/** Throws if the options are invalid, or their signal has aborted. */
export function checkLeaseOptions(singleton: string, options: LeaseOptions | undefined): void {
  timeoutOf(singleton, options);
  const signal = options?.signal;
  if (signal === undefined) return;
  if (!signal?.addEventListener) throw invalidOption(singleton, "signal", "an AbortSignal", signal);
  if (signal.aborted) throw signal.reason;
}

/** Calls `giveUp` when the signal aborts or the time is over. Returns a function that cancels it. */
export function limitWait(
  singleton: string,
  { signal, timeoutMs = Infinity }: LeaseOptions,
  giveUp: (error: unknown) => void,
  remedy = "Raise timeoutMs.",
  spentMs = 0,
): () => void {
  const onAbort = () => giveUp(signal?.reason);
  const cancel = after(Math.max(0, timeoutMs - spentMs), () =>
    giveUp(new SingletonError("TIMEOUT", singleton, `gave no lease in ${timeoutMs} ms. ${remedy}`)),
  );
  signal?.addEventListener("abort", onAbort);
  return () => {
    cancel();
    signal?.removeEventListener("abort", onAbort);
  };
}
