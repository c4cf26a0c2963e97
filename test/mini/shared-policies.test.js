// Runs the tests of the shared policies once more, with `/mini` behind the names that they import.
// A test is skipped at the moment that it reaches for something that `/mini` leaves out.
import { afterAll, afterEach, beforeEach, describe, expect, vi } from "vitest";

const current = vi.hoisted(() => ({ test: undefined, names: new Set() }));
const leftOut = vi.hoisted(() => (what) => () => current.test.skip(`needs ${what}`));

vi.mock("../../src/index.js", async (original) => {
  const main = await original();
  const mini = await import("../../src/mini.js");
  const orSkip = (call) => {
    try {
      return call();
    } catch (error) {
      if (error.message?.includes("policy-singleton/mini")) leftOut(error.message)();
      throw error;
    }
  };
  const singleton = ({ registry: _, ...options }) => {
    if (current.names.add(options.name).size > 1) leftOut("dependencies")();
    const handle = orSkip(() => mini.singleton(options));
    const { acquire, destroy, with: withLease } = handle;
    return Object.assign(handle, {
      keepAlive: leftOut("keepAlive()"),
      acquire: (limits) =>
        limits && "timeoutMs" in limits ? leftOut("time limits")() : acquire(limits),
      with: (use, limits) =>
        limits?.timeoutMs ? leftOut("time limits")() : withLease(use, limits),
      destroy: (limits) => (limits ? leftOut("time limits")() : destroy()),
    });
  };
  const skipping = (...names) => Object.fromEntries(names.map((name) => [name, leftOut(name)]));
  return {
    ...main,
    ...skipping("keyed", "refresh", "Singleton", "singletonOf"),
    createRegistry: () => ({
      ...skipping("start", "shutdown", "inspect"),
      // What an observer would hear goes to stderr.
      observe: (listener) =>
        vi
          .spyOn(console, "error")
          .mockImplementation((error) => listener({ type: "failed", error })),
    }),
    singleton,
    category: mini.category,
    invalidate: mini.invalidate,
    watch: mini.watch,
  };
});

vi.mock("../../src/testing.js", () => ({
  override: leftOut("override()"),
  resetAll: leftOut("resetAll()"),
}));

// The entries share their codes, not their wording.
vi.mock("../support/errors.js", async (original) => {
  const support = await original();
  return { ...support, expectError: (error, code, name) => support.expectError(error, code, name) };
});

beforeEach((test) => {
  current.test = test;
  current.names.clear();
  return () => vi.restoreAllMocks();
});

const files = {
  creation: () => import("../policies/creation.test.js"),
  "dead-reference": () => import("../policies/dead-reference.test.js"),
  "double-create": () => import("../policies/double-create.test.js"),
  "double-destroy": () => import("../policies/double-destroy.test.js"),
  manual: () => import("../policies/manual.test.js"),
  matching: () => import("../policies/matching.test.js"),
  "ref-counted": () => import("../policies/ref-counted.test.js"),
  scope: () => import("../policies/scope.test.js"),
};

describe.each(Object.keys(files))("%s", async (name) => {
  let passed = 0;
  afterEach(({ task }) => {
    if (task.result.state === "pass") passed++;
  });
  afterAll(() => expect(passed, "tests that ran to their end").toBeGreaterThan(0));
  await files[name]();
});
