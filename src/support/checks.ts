/** Checks what callers pass in, for those whom the compiler does not check. */
import { SingletonError } from "../contract/errors.js";
import type { LeaseOptions } from "../contract/types.js";
import { describeValue } from "./describe.js";

/** The `CONFIGURATION` error for a value that is not what `option` takes. */
export function invalidOption(
  singleton: string,
  option: string,
  expected: string,
  received: unknown,
): SingletonError {
  return new SingletonError(
    "CONFIGURATION",
    singleton,
    `needs ${option} to be ${expected}, but received ${describeValue(received)}.`,
  );
}

export function unknownOption(singleton: string, option: string, known: string[]): SingletonError {
  return new SingletonError(
    "CONFIGURATION",
    singleton,
    `has the unknown option "${option}". Use one of: ${known.join(", ")}.`,
  );
}

/** Throws unless `options` is an object with none but the `known` options. */
export function checkOptions(singleton: string, options: unknown, known: string[]): void {
  if (Object(options) !== options)
    throw invalidOption(singleton, "its options", "an object", options);
  for (const option in options as object)
    if (!known.includes(option)) throw unknownOption(singleton, option, known);
}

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
