import type { AttemptPolicy, BuiltIn } from "../../contract/policies.js";
import { after } from "../../platform/timers.js";
import { checkOptions, invalidOption } from "../../support/checks.js";
import { readPauses } from "./pauses.js";

/** Resolves after `ms`, or rejects with the signal's reason. */
function pause(ms: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const onAbort = () => {
      cancel();
      reject(signal.reason);
    };
    const cancel = after(ms, () => {
      signal.removeEventListener("abort", onAbort);
      resolve();
    });
    signal.addEventListener("abort", onAbort);
  });
}

/** The options of `attempt.retry()`. */
export interface RetryOptions {
  /** How many tries in all, the first included. Default: 3. May be `Infinity`. */
  tries?: number | undefined;
  /** The first pause. Each is cut by up to half, at random. Default: 100. */
  delayMs?: number | undefined;
  /** Where the doubling ends. Default: 30,000, or `delayMs` if that is more. */
  maxDelayMs?: number | undefined;
  /** Whether this error is worth another try. Default: every error is. */
  when?: ((error: unknown) => boolean) | undefined;
}

/** The policy that runs whatever it surrounds again after a failure. */
export function retry(
  options: RetryOptions = {},
): BuiltIn<"retry", AttemptPolicy & { readonly needsWaiting: true }> {
  const label = "attempt.retry()";
  checkOptions(label, options, ["tries", "delayMs", "maxDelayMs", "when"]);
  const { tries = 3, when } = options;
  if (tries !== Infinity && !(Number.isInteger(tries) && tries >= 1)) {
    throw invalidOption(label, "tries", "a whole number from 1, or Infinity", tries);
  }
  if (when !== undefined && typeof when !== "function") {
    throw invalidOption(label, "when", "a function", when);
  }
  const [delayMs, maxDelayMs] = readPauses(label, options, 100);
  return {
    axis: "attempt",
    name: "retry",
    settings: when ? [tries, delayMs, maxDelayMs, when] : [tries, delayMs, maxDelayMs],
    needsWaiting: true,
    async run(next, _slot, context) {
      for (let tried = 1, pauseMs = delayMs; ; tried++) {
        try {
          return await next();
        } catch (error) {
          if (tried >= tries || context.signal.aborted || (when && !when(error))) throw error;
        }
        // At random, so that processes which failed together do not come back together.
        await pause(pauseMs * (1 - Math.random() / 2), context.stopWaiting ?? context.signal);
        pauseMs = Math.min(pauseMs * 2, maxDelayMs);
      }
    },
  };
}
