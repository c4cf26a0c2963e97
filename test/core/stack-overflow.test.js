import { expect, it } from "vitest";
import { createRegistry, singleton } from "../../src/index.js";
import { settle, track } from "../support/async.js";
import { failure } from "../support/errors.js";
import { plainThreadings } from "../support/world.js";

/**
 * Calls `attempt` with almost no stack left, then with a little more each time until it returns true.
 * So the stack runs out at one call inside the library after another.
 */
function withEverMoreStack(attempt) {
  let succeeded = false;
  (function descend() {
    try {
      descend();
    } catch {
      // The bottom of the stack, or an attempt below that failed.
    }
    if (!succeeded) succeeded = attempt();
  })();
}

it.each(plainThreadings)(
  "a get() that runs out of stack at any point leaves the singletons usable (%s)",
  async (_, policy) => {
    const registry = createRegistry();
    const options = { registry, threading: policy };
    const pairs = Array.from({ length: 1500 }, () => {
      const config = singleton({ ...options, create: () => "config" });
      return [singleton({ ...options, create: config.get }), config];
    });
    const results = [];
    let used = 0;
    const attempt = () => {
      results[used] = pairs[used++][0].get();
      // A promise hides whether the stack was enough, so those go on for a fixed distance.
      return !policy.waits || used > 200;
    };
    // Compiling a function takes much stack, so the paths of success and failure run once before.
    const broken = singleton({ ...options, create: () => JSON.parse("") });
    await failure(singleton({ ...options, create: broken.get }).get);
    attempt();
    await settle();

    withEverMoreStack(attempt);
    const outcomes = results.filter(Boolean).map((result) => track(Promise.resolve(result)));
    await settle();

    const handles = pairs.slice(0, used).flat();
    expect(used).toBeGreaterThan(5);
    expect(outcomes.map(({ status }) => status)).not.toContain("pending");
    expect(handles.map(({ state }) => state)).not.toContain("creating");
    for (const handle of handles) expect(await handle.get()).toBe("config");
    await registry.shutdown({ timeoutMs: 0 });
    expect(registry.inspect().singletons).toEqual([]);
  },
);
