import { SingletonError } from "../../contract/errors.js";
import type { AttemptPolicy, BuiltIn } from "../../contract/policies.js";
import { after } from "../../platform/timers.js";
import { invalidOption } from "../../support/checks.js";

/** The policy that fails whatever it surrounds after `ms`. */
export function timeout(
  ms: number,
): BuiltIn<"timeout", AttemptPolicy & { readonly needsWaiting: true }> {
  // 0 means "no limit" to many libraries, and would fail nearly every try here.
  if (typeof ms !== "number" || !(ms > 0)) {
    const expected = "more than 0 milliseconds, or Infinity";
    throw invalidOption("attempt.timeout()", "its argument", expected, ms);
  }
  return {
    axis: "attempt",
    name: "timeout",
    settings: [ms],
    needsWaiting: true,
    async run(next, slot, { signal }) {
      const limit = new AbortController();
      const cancel = after(ms, () => {
        const detail = `was not created in ${ms} ms. See what its create waits for, or raise attempt.timeout().`;
        limit.abort(new SingletonError("TIMEOUT", slot.name, detail));
      });
      // An abandoned try may never end, and its timer must not keep the process running.
      signal.addEventListener("abort", cancel);
      try {
        return await next(limit.signal);
      } finally {
        cancel();
        signal.removeEventListener("abort", cancel);
      }
    },
  };
}
