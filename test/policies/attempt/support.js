import { vi } from "vitest";
import { deferred } from "../../support/async.js";

/** An `onCreate` whose tries a test ends by hand. Each has `resolve`, `reject` and its `context`. */
export function manualTries() {
  const tries = [];
  const onCreate = (context) => {
    tries.push({ ...deferred(), context });
    return tries.at(-1).promise;
  };
  return { tries, onCreate };
}

/** An `onCreate` that throws `try 1`, `try 2` and so on, the first `count` times. */
export function failing(count = Infinity) {
  let tries = 0;
  return vi.fn(() => {
    if (++tries <= count) throw new Error(`try ${tries}`);
  });
}

/** The errors of the failed tries that the registry's observers hear of. */
export function failedTries(registry) {
  const errors = [];
  registry.observe(({ type, during, error }) => {
    if (type === "failed" && during === "creation") errors.push(error);
  });
  return errors;
}
