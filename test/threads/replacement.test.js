import { describe, expect, it } from "vitest";
import {
  doubleCreate,
  invalidate,
  lifetime,
  refresh,
  replacement,
  singleton,
  threading,
} from "../../src/index.js";
import { override } from "../../src/testing.js";
import { expectError, thrown } from "../support/errors.js";
import { createPair, deferred, failureOf, until } from "./support.js";

const { sequential, overlapping } = replacement;

/** Each instance knows its number. `gate`, if set, holds up the next `create`. */
function setUp(options) {
  const world = { made: 0, disposed: [], contexts: [], gate: undefined };
  const definition = {
    async create(context) {
      await world.gate?.promise;
      const serial = ++world.made;
      world.contexts.push(context);
      return { serial: () => serial };
    },
    dispose: ({ serial }) => world.disposed.push(serial()),
    ...options,
  };
  const pair = createPair(definition);
  /** A singleton of that thread whose `create` keeps the view. */
  const dependentIn = ({ registry }, handle) =>
    singleton({
      registry,
      threading: threading.async,
      create: async () => ({ view: await handle.get() }),
    });
  return Object.assign(world, pair, {
    other: pair.newWorker().define(definition),
    repo: dependentIn(pair.worker, pair.remote),
    mainRepo: dependentIn(pair.main, pair.owner),
  });
}

const serialOf = async (handle) => (await handle.get()).serial();

describe.each([sequential, overlapping])("under replacement.$name", (policy) => {
  it.each([
    ["invalidate", invalidate],
    ["refresh", refresh],
  ])("%s() in a worker replaces the one instance for all threads", async (_, replace) => {
    const { owner, remote, other, disposed } = setUp({ replacement: policy });
    const views = await Promise.all([remote, other, owner].map((handle) => handle.get()));
    await replace(remote);
    const serials = [];
    for (const view of views) serials.push(await view.serial());
    await until(() => disposed.length);
    expect([serials, disposed]).toEqual([[2, 2, 2], [1]]);
  });

  it.each([
    ["a worker's invalidate()", ({ other }) => invalidate(other)],
    ["its own refresh()", ({ remote }) => refresh(remote)],
    ["the main thread's refresh()", ({ owner }) => refresh(owner)],
    ["the instance's own invalidate()", ({ contexts }) => contexts[0].invalidate()],
    ["expiry", ({ contexts }) => contexts[0].expireIn(0)],
  ])("dependents stay through %s, and go with the next instance", async (_, replace) => {
    const world = setUp({ replacement: policy });
    const { owner, repo, mainRepo, disposed } = world;
    const before = [await repo.get(), await mainRepo.get()];
    await replace(world);
    await until(() => disposed.length);
    // Only the main thread uses the next instance, and a timer shows that a turn has passed.
    expect(await serialOf(owner)).toBe(2);
    await new Promise((resolve) => setTimeout(resolve));
    expect(await before[0].view.serial()).toBe(2);
    expect([repo.peek() === before[0], mainRepo.peek() === before[1]]).toEqual([true, true]);
    await owner.destroy();
    await until(() => repo.state === "virgin");
  });

  it("invalidate() shows in that worker at once, and in another once it has happened", async () => {
    const { remote, other, owner } = setUp({ replacement: policy });
    await Promise.all([remote.get(), other.get()]);
    invalidate(remote);
    expect([remote.state, remote.peek()]).toEqual(["virgin", undefined]);
    await until(() => owner.state !== "active");
    expect([other.state, other.peek()]).toEqual(["virgin", undefined]);
    expect([await serialOf(remote), remote.state]).toEqual([2, "active"]);
  });

  it("invalidate() keeps its place among a worker's calls", async () => {
    const { remote } = setUp({ replacement: policy });
    const view = await remote.get();
    const calls = [remote.get(), view.serial()];
    invalidate(remote);
    expect([await view.serial(), await calls[1]]).toEqual([2, 1]);
  });

  it("refresh() creates if there is no instance, and passes on a failure", async () => {
    const world = setUp({ replacement: policy });
    expect([await refresh(world.remote), world.remote.state]).toEqual([undefined, "active"]);
    world.gate = deferred();
    world.gate.promise.catch(() => {});
    world.gate.reject(new Error("refused"));
    expect((await failureOf(refresh(world.remote))).message).toBe("refused");
    expect(world.remote.state).toBe(policy.overlaps ? "active" : "virgin");
  });
});

describe("while an old instance drains", () => {
  it("a worker sees no gap, and is not misled when that one is disposed", async () => {
    const world = setUp({ replacement: overlapping });
    const { owner, remote, other, disposed } = world;
    const view = await remote.get();
    const lease = await other.acquire();
    world.gate = deferred();
    const refreshed = refresh(owner);
    expect([await view.serial(), remote.state]).toEqual([1, "active"]);
    world.gate.resolve();
    await refreshed;
    expect([remote.state, remote.peek() === view, disposed]).toEqual(["active", true, []]);
    expect(await view.serial()).toBe(2);
    lease.release();
    await until(() => disposed.length);
    expect([remote.state, other.state, disposed]).toEqual(["active", "active", [1]]);
  });

  it("after invalidate(), the end of that one does not hide the next", async () => {
    const { owner, remote, other, disposed, repo } = setUp({ replacement: overlapping });
    const lease = await other.acquire();
    const before = await repo.get();
    invalidate(owner);
    expect([remote.state, await serialOf(remote)]).toEqual(["virgin", 2]);
    lease.release();
    await until(() => disposed.length);
    expect([remote.state, await serialOf(remote), repo.peek() === before]).toEqual([
      "active",
      2,
      true,
    ]);
  });

  it("a worker's recreate waits for no lease, and keeps its dependents and newer leases", async () => {
    const policies = { replacement: overlapping, doubleCreate: doubleCreate.recreate };
    const { remote, repo, disposed, leases, owner } = setUp(policies);
    const before = await repo.get();
    const old = await remote.acquire();
    expect(await (await remote.create()).serial()).toBe(2);
    const newer = await remote.acquire();
    old.release();
    await until(() => disposed.length);
    expect([await serialOf(remote), leases(), repo.peek() === before]).toEqual([2, 1, true]);
    newer.release();
    await owner.destroy();
    await until(() => repo.state === "virgin");
  });

  it("its holder can finish after shutdown has disposed the next", async () => {
    const { owner, remote, main, disposed } = setUp({ replacement: overlapping });
    const lease = await remote.acquire();
    await refresh(owner);
    const done = main.registry.shutdown();
    expect(await lease.value.serial()).toBe(1);
    lease.release();
    await done;
    expect(disposed.toSorted()).toEqual([1, 2]);
  });

  it("a reference-counted successor stays pinned by a worker's get()", async () => {
    const { owner, remote, disposed } = setUp({
      replacement: overlapping,
      lifetime: lifetime.refCounted(),
    });
    const view = await remote.get();
    await refresh(owner);
    expect([await view.serial(), await view.serial(), disposed]).toEqual([2, 2, [1]]);
  });
});

describe.each(["owner", "remote"])("for the %s", (side) => {
  it.each([invalidate, refresh])(
    "a holder finishes on the old instance after %o",
    async (replace) => {
      const world = setUp();
      const lease = await world[side].acquire();
      const replaced = replace(world.owner);
      const next = serialOf(world.other);
      expect([await lease.value.serial(), world.disposed]).toEqual([1, []]);
      lease.release();
      await replaced;
      expect([await next, await lease.value.serial()]).toEqual([2, 2]);
    },
  );

  it("a holder that teardown gave up on does not reach the disposed instance", async () => {
    const world = setUp({ teardownTimeoutMs: 0 });
    const lease = await world[side].acquire();
    invalidate(world.owner);
    await until(() => world.disposed.length);
    await world.owner.get();
    await world.owner.destroy();
    expect((await failureOf(lease.value.serial())).code).toBe("DEAD_REFERENCE");
  });

  it("a view as the instance is refused, and anything else does nothing", async () => {
    const world = setUp();
    const view = await world[side].get();
    invalidate(world[side], {});
    expect(await view.serial()).toBe(1);
    expectError(
      thrown(() => invalidate(world[side], view)),
      "CONFIGURATION",
      "counter",
      "view",
    );
    await world[side].destroy();
    expectError(
      thrown(() => invalidate(world[side], view)),
      "CONFIGURATION",
      "counter",
      "view",
    );
  });

  it("both calls do nothing under an override", async () => {
    const world = setUp();
    await world.other.get();
    const { restore } = await override(world[side], { serial: () => "fake" });
    invalidate(world[side]);
    await refresh(world[side]);
    await restore();
    expect([await serialOf(world[side]), world.made]).toEqual([1, 1]);
  });
});

it("invalidate() creates nothing, and is harmless after a worker's shutdown", async () => {
  const world = setUp();
  invalidate(world.remote);
  await world.worker.registry.shutdown();
  invalidate(world.remote);
  expect((await failureOf(refresh(world.remote))).code).toBe("SHUT_DOWN");
  await world.owner.with(() => {});
  expect([world.worker.failures, world.main.failures]).toEqual([[], []]);
});
