import { describe, expect, it, vi } from "vitest";
import { createRegistry, scope } from "../../src/index.js";
import { fakeTime, forever, settle, track } from "../support/async.js";
import { captureStderr, expectError, failure, rejection } from "../support/errors.js";
import { uniqueName, world } from "../support/world.js";

/** A singleton together with its slot, as a policy would see it. */
function setUp({ waits = false, provide, ...options } = {}) {
  const all = world();
  let slot;
  const wrap = (given) => {
    slot = given;
    return {};
  };
  const db = all.define("db", {
    threading: { axis: "threading", waits, provide, wrap },
    ...options,
  });
  return { ...all, db, slot };
}

it("tells whether there is an instance, and whether its registry is shutting down", async () => {
  const seen = [];
  const look = () => seen.push([slot.name, slot.state, slot.hasInstance, slot.shuttingDown]);
  const { db, slot, registry } = setUp({ onDispose: look });
  look();
  db.get();
  look();
  await registry.shutdown();
  look();
  expect(seen).toEqual([
    ["db", "virgin", false, false],
    ["db", "active", true, false],
    ["db", "destroying", false, true],
    ["db", "destroyed", false, true],
  ]);
});

it("memo() makes a value once for each key", () => {
  const { slot } = setUp();
  const make = vi.fn(() => undefined);
  expect([slot.memo("a", make), slot.memo("a", make), slot.memo("b", () => 2)]).toEqual([
    undefined,
    undefined,
    2,
  ]);
  expect(make).toHaveBeenCalledTimes(1);
});

it("report() gives a failure to the observers", () => {
  const { slot, registry } = setUp();
  const listener = vi.fn();
  registry.observe(listener);
  slot.report("lost");
  expect(listener.mock.calls).toEqual([
    [{ type: "failed", singleton: "db", during: "policy", error: "lost", durationMs: 0 }],
  ]);
});

it("report() writes to stderr if there are no observers", () => {
  const stderr = captureStderr();
  setUp({ registry: createRegistry() }).slot.report("lost");
  expect(stderr.mock.calls).toEqual([["lost"]]);
});

it("onDispose() listeners run before the current instance's disposer, even if one throws", async () => {
  const { db, slot, log, reported } = setUp();
  expect(slot.onDispose(() => log.push("too early"))).toBe(false);
  db.get();
  expect(slot.onDispose(() => JSON.parse(""))).toBe(true);
  slot.onDispose(() => log.push("listener"));
  await db.destroy();
  db.create();
  await db.destroy();
  expect(log).toEqual(["+db", "listener", "-db", "+db", "-db"]);
  expect(reported).toEqual([expect.any(SyntaxError)]);
});

describe("reset()", () => {
  it("does nothing without an instance, and otherwise leaves all virgin", async () => {
    const { db, slot, define, disposed } = setUp();
    await slot.reset();
    const app = define("app", { onCreate: db.get, onDispose: settle });
    app.get();
    await slot.reset();
    expect([disposed(), app.state, db.state]).toEqual([["app", "db"], "virgin", "virgin"]);
  });

  it("gives the callers of a creation in flight the next instance", async () => {
    const { db, slot, log } = setUp({ waits: true, onCreate: settle });
    const caller = db.get();
    await slot.reset();
    expect([(await caller).serial, log]).toEqual([2, ["+db", "-db", "+db"]]);
  });

  it.each([
    [undefined, 5000, 5000],
    [10, 10, 10],
    [vi.fn(() => 20).mockReturnValueOnce(10), 10, 20],
  ])("limits each wait, and reports instead of rejecting (%#)", async (limit, first, second) => {
    const advance = fakeTime();
    const { db, slot, reported } = setUp({ onDispose: forever });
    db.acquire();
    const ended = track(slot.reset(limit));
    await advance(first + second);
    expectError(reported[0], "TIMEOUT", "db", `${first} ms for its leases`, "Release every lease");
    expectError(reported[1], "TIMEOUT", "db", `${second} ms for its disposer`, "disposer settle");
    expect(ended.status).toBe("fulfilled");
  });

  it("refuses a limit that is no duration", async () => {
    expectError(await failure(() => setUp().slot.reset(-1)), "CONFIGURATION", "db", "timeoutMs");
  });
});

describe("provide()", () => {
  it("may give something else instead of calling create", async () => {
    const advance = fakeTime();
    const { db, registry, log } = setUp({
      waits: true,
      provide: async () => ({ value: "remote" }),
    });
    await advance(10);
    expect([await db.get(), registry.inspect().singletons[0].creationMs]).toEqual(["remote", 0]);
    await db.destroy();
    expect(log).toEqual([]);
  });

  it("fails the callers when it throws", async () => {
    const { db } = setUp({ waits: true, provide: () => JSON.parse("") });
    expect([(await rejection(db.get())).name, db.state]).toEqual(["SyntaxError", "virgin"]);
  });

  it("fails the callers when it gives nothing", async () => {
    const { db } = setUp({ waits: true, provide: async () => {} });
    expectError(await rejection(db.get()), "CONFIGURATION", "db", "the result of provide()");
    expect(db.state).toBe("virgin");
  });

  it("is signalled when the creation is abandoned, and build() then runs no create", async () => {
    const provide = (build, _, { signal }) =>
      new Promise((resolve) => signal.addEventListener("abort", resolve)).then(build);
    const { db, log, reported } = setUp({ waits: true, provide });
    const caller = rejection(db.get());
    await db.destroy();
    expectError(await caller, "DEAD_REFERENCE", "db");
    expect([log, reported]).toEqual([[], []]);
  });
});

it("a wrap() that throws refuses the definition, and leaves a shared singleton as it was", () => {
  const { define } = world();
  const [name, shared] = [uniqueName(), { scope: scope.global }];
  const refusing = { axis: "threading", waits: true, wrap: () => JSON.parse("") };
  const db = define(name, shared);
  expect(() => define(name, { ...shared, threading: refusing })).toThrow(SyntaxError);
  expect(db.get().serial).toBe(1);
});

it("a wrap() may replace the state that the handle and inspect() show", () => {
  const { define, registry } = world();
  const wrap = () => ({ state: "creating" });
  const db = define("db", { threading: { axis: "threading", waits: false, wrap } });
  db.get();
  expect([db.state, registry.inspect().singletons[0].state]).toEqual(["creating", "creating"]);
});

it("failures of onIdle() and of its cancellation are reported, and break nothing", () => {
  const fail = (reason) => {
    throw reason;
  };
  const onIdle = vi.fn(() => () => fail("cancel")).mockImplementationOnce(() => fail("idle"));
  const { db, reported } = setUp({ lifetime: { axis: "lifetime", longevity: 0, onIdle } });
  expect([1, 2, 3].map(() => db.with(({ serial }) => serial))).toEqual([1, 1, 1]);
  expect(reported).toEqual(["idle", "cancel"]);
});
