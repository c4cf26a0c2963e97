import { useEngine } from "../engine.js";
import { invalidOption } from "../support/checks.js";

/**
 * Runs `fn` as part of no `create` or disposer, and returns its result. The calls that it makes, or
 * that the servers and timers which it starts make, record no dependency and are no cycle.
 */
export function untracked<Result>(fn: () => Result): Result {
  const label = "untracked()";
  if (typeof fn !== "function") throw invalidOption(label, "its argument", "a function", fn);
  return useEngine(label, 2).untracked(fn);
}
