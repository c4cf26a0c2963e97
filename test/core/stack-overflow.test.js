import { AsyncLocalStorage } from "node:async_hooks";
import { expect, it, onTestFinished, vi } from "vitest";
import * as outbox from "../../src/core/state/outbox.js";
import { createRegistry, singleton, watch } from "../../src/index.js";
import { rejection, thrown } from "../support/errors.js";
import { world } from "../support/world.js";

/**
 * Calls `attempt` with almost no stack left, then with a little more each time until it returns.
 * So the stack runs out at one call inside the library after another.
 */
function withEverMoreStack(attempt) {
  try {
    withEverMoreStack(attempt);
  } catch {
    attempt();
  }
}

it("a get() that runs out of stack at any point leaves the singletons usable", async () => {
  const registry = createRegistry();
  const pairs = Array.from({ length: 3000 }, () => {
    const config = singleton({ registry, create: () => "config" });
    return [singleton({ registry, create: config.get }), config];
  });
  let used = 0;
  const attempt = () => pairs[used++][0].get();
  // Compiling a function takes much stack, so the paths of success and failure run once before.
  const broken = singleton({ registry, create: () => JSON.parse("") });
  thrown(singleton({ registry, create: broken.get }).get);
  attempt();

  withEverMoreStack(attempt);

  const handles = pairs.slice(0, used).flat();
  expect(used).toBeGreaterThan(2);
  expect(handles.map(({ state }) => state)).not.toContain("creating");
  for (const handle of handles) expect(handle.get()).toBe("config");
  await registry.shutdown({ timeoutMs: 0 });
  // Only `broken` and its dependent are listed, for their failures.
  expect(
    registry.inspect().singletons.map(({ state, failure }) => [state, failure.message]),
  ).toEqual(Array(2).fill(["virgin", expect.stringContaining("JSON")]));
});

// Simulated, because a real overflow would also hit Node's own hooks for promises.
it("an overflow just before an async create leaves the singleton usable", async () => {
  const { defineAsync, defineGated } = world();
  const { handle: slow, gate } = defineGated("slow");
  const created = slow.get();
  const overflow = new RangeError("Maximum call stack size exceeded");
  const run = vi.spyOn(AsyncLocalStorage.prototype, "run").mockImplementationOnce(() => {
    throw overflow;
  });
  onTestFinished(() => run.mockRestore());
  const db = defineAsync("db");
  expect(await rejection(db.get())).toBe(overflow);
  expect([db.state, (await db.get()).serial]).toEqual(["virgin", 1]);
  gate.resolve();
  await created;
});

// Simulated too: where the stack ends between two calls of one depth depends on the compiler.
it("an overflow as a creation opens, and again as that is undone, leaves the singleton usable", () => {
  const db = world().define("db");
  onTestFinished(watch(db, () => {}));
  const overflow = new RangeError("Maximum call stack size exceeded");
  for (const step of ["tell", "atomically"]) {
    const spy = vi.spyOn(outbox, step).mockImplementationOnce(() => {
      throw overflow;
    });
    onTestFinished(() => spy.mockRestore());
  }
  expect(thrown(db.get)).toBe(overflow);
  expect([db.state, db.get().serial]).toEqual(["virgin", 1]);
});
