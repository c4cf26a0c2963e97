import { describe, expect, it, test, vi } from "vitest";
import { access, createRegistry, lifetime, SingletonError, singleton } from "../../src/index.js";
import { deferred, fakeTime, settle, track } from "../support/async.js";
import { captureStderr, expectError, failure, rejection, thrown } from "../support/errors.js";
import { plainThreadings, world } from "../support/world.js";

function observed() {
  const all = world();
  const events = [];
  return { ...all, events, stop: all.registry.observe((event) => events.push(event)) };
}

it("reports creation and disposal with their durations", async () => {
  const advance = fakeTime();
  const { defineGated, events } = observed();
  const disposal = deferred();
  const { handle, gate } = defineGated("db", { onDispose: () => disposal.promise });
  await advance(5);
  handle.get();
  await advance(30);
  gate.resolve();
  await advance(100);
  handle.destroy();
  await advance(12);
  disposal.resolve();
  await settle();
  expect(events).toEqual([
    { type: "created", singleton: "db", durationMs: 30 },
    { type: "disposed", singleton: "db", durationMs: 12, reason: "destroyed" },
  ]);
});

it("reports failures with their durations", async () => {
  const advance = fakeTime();
  const { define, events } = observed();
  const cause = new Error("refused");
  const slowFailure = () => {
    vi.advanceTimersByTime(7);
    throw cause;
  };
  await advance(5);
  thrown(define("a", { onCreate: slowFailure }).get);
  const b = define("b", { onDispose: slowFailure });
  b.get();
  const { errors } = await rejection(b.destroy());
  expect(events).toEqual([
    { type: "failed", singleton: "a", during: "creation", error: cause, durationMs: 7 },
    { type: "created", singleton: "b", durationMs: 0 },
    { type: "failed", singleton: "b", during: "teardown", error: errors[0], durationMs: 7 },
  ]);
});

it("reports only its own registry, and only until it is stopped", () => {
  const { define, events, stop } = observed();
  world().define("foreign").get();
  define("a").get();
  stop();
  define("b").get();
  expect(events.map((event) => event.singleton)).toEqual(["a"]);
});

it("stops two registrations of one listener separately", () => {
  const { define, registry } = world();
  const listener = vi.fn();
  const stop = registry.observe(listener);
  registry.observe(listener);
  stop();
  stop();
  define("db").get();
  expect(listener).toHaveBeenCalledTimes(1);
});

it("does not give an event to a listener that was added while it was being reported", () => {
  const { define, registry } = world();
  const late = vi.fn();
  registry.observe(() => registry.observe(late));
  define("db").get();
  expect(late).not.toHaveBeenCalled();
});

it.each([
  [
    "throws",
    (error) => {
      throw error;
    },
  ],
  ["rejects", (error) => Promise.reject(error)],
])("a listener that %s breaks nothing, and is heard on stderr", async (_, fail) => {
  const stderr = captureStderr();
  const { define, registry, log } = world();
  const error = new Error("listener");
  const next = vi.fn();
  registry.observe(() => fail(error));
  registry.observe(next);
  define("db").get();
  await registry.shutdown();
  await settle();
  expect([log, next.mock.calls.length]).toEqual([["+db", "-db"], 2]);
  expect(stderr.mock.calls).toEqual([[error], [error]]);
});

it("takes a listener's get() for no dependency", () => {
  const { define, registry } = world();
  const logger = define("logger");
  registry.observe(logger.get);
  define("app", { onCreate: define("db").get }).get();
  expect(registry.inspect().singletons.flatMap((info) => info.dependencies)).toEqual([
    { id: expect.any(Number), name: "db" },
  ]);
});

it("lets a listener use the singleton that it hears of", () => {
  const { define, registry } = world();
  const db = define("db");
  const listener = vi.fn(db.get);
  registry.observe(listener);
  expect(db.get()).toBe(listener.mock.results[0].value);
});

it("refuses a listener that is no function", () => {
  expectError(
    thrown(() => createRegistry().observe({})),
    "CONFIGURATION",
    "observe()",
    "a function",
  );
});

describe("a failure that has no caller", () => {
  const cause = new Error("stuck");
  const failing = { lifetime: lifetime.refCounted(), onDispose: () => Promise.reject(cause) };

  it("goes to the listeners, and then not to stderr", async () => {
    const stderr = captureStderr();
    const { define, reported } = world();
    define("db", failing).acquire().release();
    await settle();
    expectError(reported[0], "DISPOSE_FAILED", "db");
    expect([reported.length, stderr.mock.calls]).toEqual([1, []]);
  });

  it("goes to stderr if there are none", async () => {
    const stderr = captureStderr();
    world()
      .define("db", { ...failing, registry: createRegistry() })
      .acquire()
      .release();
    await settle();
    expect(stderr.mock.calls.map(([error]) => error.cause)).toEqual([cause]);
  });

  it("is also a creation whose only caller has given up", async () => {
    const stderr = captureStderr();
    const { handle, gate } = world().defineGated("db", { registry: createRegistry() });
    const controller = new AbortController();
    track(handle.acquire({ signal: controller.signal }));
    controller.abort();
    gate.reject(cause);
    await settle();
    expect(stderr.mock.calls).toEqual([[cause]]);
  });
});

it.each(plainThreadings)("keeps a failure that has a caller off stderr (%s)", async (_, policy) => {
  const stderr = captureStderr();
  const options = { registry: createRegistry(), threading: policy };
  const fail = () => {
    throw new Error("refused");
  };
  await failure(singleton({ ...options, create: fail }).get);
  await failure(singleton({ ...options, create: () => 1, access: access.forwarding }).create);
  await singleton({ ...options, create: () => 1, dispose: fail }).get();
  await rejection(options.registry.shutdown());
  expect(stderr).not.toHaveBeenCalled();
});

it("gives a caller no instance that a listener has had destroyed", () => {
  const { define, registry, log } = world();
  const db = define("db");
  registry.observe(({ type }) => type === "created" && db.destroy());
  expectError(thrown(db.get), "DEAD_REFERENCE", "db");
  expect(log).toEqual(["+db", "-db"]);
});

it("reports a timeout with the time that was waited", async () => {
  const advance = fakeTime();
  const { defineGated, events } = observed();
  const { handle } = defineGated("db");
  track(handle.get());
  track(handle.destroy({ timeoutMs: 40 }));
  await advance(40);
  expect(events).toMatchObject([{ type: "failed", during: "teardown", durationMs: 40 }]);
  expectError(events[0].error, "TIMEOUT", "db", "40 ms for its creation", "honour its signal");
});

it.each([
  ["an AbortError", new DOMException("stopped", "AbortError"), 0],
  ["the same refusal of a dependency", new SingletonError("DEAD_REFERENCE", "config", ""), 0],
  ["another refusal", new SingletonError("NOT_CREATED", "config", ""), 1],
  ["undefined", undefined, 1],
])(
  "an abandoned create that fails with %s is reported as often as it is news",
  async (_, reason, count) => {
    const stderr = captureStderr();
    const { handle, gate } = world().defineGated("db", { registry: createRegistry() });
    track(handle.get());
    const destroyed = handle.destroy();
    gate.reject(reason);
    await destroyed;
    expect(stderr.mock.calls).toEqual(Array(count).fill([reason]));
  },
);

test("a refused promise that rejects later is reported as a failed creation", async () => {
  const registry = createRegistry();
  const events = [];
  registry.observe((event) => events.push(event));
  const error = new Error("no connection");
  thrown(singleton({ registry, name: "db", create: () => Promise.reject(error) }).get);
  await settle();
  expect(events.at(-1)).toMatchObject({ type: "failed", during: "creation", error });
});
