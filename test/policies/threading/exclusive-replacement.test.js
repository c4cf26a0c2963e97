import { once } from "node:events";
import fc from "fast-check";
import { describe, expect, it, vi } from "vitest";
import {
  access,
  deadReference,
  doubleCreate,
  invalidate,
  lifetime,
  refresh,
  replacement,
  threading,
} from "../../../src/index.js";
import { override, resetAll } from "../../../src/testing.js";
import { deferred, fakeTime, settle, track } from "../../support/async.js";
import { expectError, rejection } from "../../support/errors.js";
import { world } from "../../support/world.js";

function setUp({ onCreate, ...options } = {}) {
  const all = world();
  const served = [];
  let serial = 0;
  const db = all.define("db", {
    threading: threading.exclusive,
    async create(context) {
      await onCreate?.(context);
      return {
        serial: ++serial,
        serve(who) {
          served.push(`${who}${this.serial}`);
        },
      };
    },
    ...options,
  });
  const use = (who, limits) => db.with((instance) => instance.serve(who), limits);
  return { ...all, db, served, use };
}

const { sequential, overlapping } = replacement;
const everyPair = [sequential, overlapping].flatMap((replacement) =>
  [access.direct, access.forwarding].map((access) => [
    replacement.name,
    access.name,
    { replacement, access },
  ]),
);

describe.each(everyPair)("the line for the lock, under %s and %s", (_, __, policies) => {
  it.each([invalidate, refresh])("moves to the next instance in order at %o", async (replace) => {
    const { db, use, served, log, reported } = setUp(policies);
    const view = await db.get();
    const holder = await db.acquire();
    const calls = [use("a"), view.serve("b")];
    await settle();
    calls.push(use("c"), replace(db), use("d"));
    await settle();
    expect(log).toEqual([]);
    holder.release();
    await Promise.all(calls);
    expect([served, log, reported]).toEqual([["a2", "b2", "c2", "d2"], ["-db"], []]);
  });

  it("moves when the instance expires", async () => {
    const advance = fakeTime();
    const { db, use, served } = setUp({ ...policies, onCreate: ({ expireIn }) => expireIn(100) });
    const holder = await db.acquire();
    const call = use("a");
    await advance(100);
    holder.release();
    await call;
    expect(served).toEqual(["a2"]);
  });

  it("moves when the holder has kept the timer of the expiry from firing", async () => {
    fakeTime();
    const { db, use, served } = setUp({ ...policies, onCreate: ({ expireIn }) => expireIn(100) });
    const holder = await db.acquire();
    const calls = [use("a"), use("b")];
    await settle();
    vi.setSystemTime(Date.now() + 100);
    holder.release();
    await Promise.all(calls);
    expect(served).toEqual(["a2", "b2"]);
  });

  it.each([
    ["goes with that instance if it keeps the lease", false, ["-db", "-user", "-db"]],
    ["stays if it releases the lease", true, ["-db", "-db"]],
  ])("moves a create, whose singleton %s", async (_, releases, expected) => {
    const { db, defineAsync, log, reported } = setUp(policies);
    const holder = await db.acquire();
    const user = defineAsync("user", {
      async create({ defer }) {
        const { release } = await db.acquire();
        if (releases) release();
        else defer(release);
      },
    });
    const created = user.get();
    await settle();
    invalidate(db);
    holder.release();
    await created;
    invalidate(db);
    await settle();
    expect([log, reported]).toEqual([expected, []]);
  });

  it("keeps a call that is made during a destroy() behind those who were waiting", async () => {
    const { db, use, served } = setUp({ ...policies, deadReference: deadReference.phoenix });
    const holder = await db.acquire();
    const calls = [use("a"), use("b")];
    await settle();
    calls.push(db.destroy(), use("c"));
    await settle();
    holder.release();
    await Promise.all(calls);
    expect(served.map(([who]) => who)).toEqual(["a", "b", "c"]);
  });

  it("moves again and again, when each holder finds its instance broken", async () => {
    const { db, served } = setUp(policies);
    const breakIt = (who) =>
      db.with((instance) => {
        instance.serve(who);
        invalidate(db);
      });
    await Promise.all(["a", "b", "c"].map(breakIt));
    expect(served).toEqual(["a1", "b2", "c3"]);
  });

  it("gives those who moved the error of the next creation", async () => {
    const onCreate = vi.fn().mockResolvedValueOnce().mockRejectedValueOnce("refused");
    const { db, use, served } = setUp({ ...policies, onCreate });
    const holder = await db.acquire();
    const failures = [use("a"), use("b")].map(rejection);
    await settle();
    invalidate(db);
    holder.release();
    expect(await Promise.all(failures)).toEqual(["refused", "refused"]);
    await use("c");
    expect(served).toEqual(["c2"]);
  });

  it("keeps each caller's time limit and signal through a move", async () => {
    const advance = fakeTime();
    const gate = deferred();
    const onCreate = vi.fn(() => gate.promise).mockResolvedValueOnce();
    const { db, use, served, registry } = setUp({ ...policies, onCreate });
    const holder = await db.acquire();
    const controller = new AbortController();
    const [timed, aborted] = [{ timeoutMs: 100 }, { signal: controller.signal }, {}].map(
      (limits, index) => track(use("abc"[index], limits)),
    );
    await advance(60);
    invalidate(db);
    holder.release();
    await advance(39);
    expect(timed.status).toBe("pending");
    controller.abort("gone");
    await advance(1);
    expectError(timed.error, "TIMEOUT", "db", "100 ms");
    gate.resolve();
    await settle();
    expect([aborted.error, served, vi.getTimerCount()]).toEqual(["gone", ["c2"], 0]);
    expect(registry.inspect().singletons[0].leases).toBe(0);
  });

  it("does not move a caller who has just given up", async () => {
    const { db, use, served } = setUp(policies);
    await db.get();
    const controller = new AbortController();
    const call = rejection(use("a", { signal: controller.signal }));
    controller.abort("gone");
    invalidate(db);
    expect([await call, served, db.peek()]).toEqual(["gone", [], undefined]);
  });

  it("is served by the same instance before a destroy()", async () => {
    const { db, use, served } = setUp(policies);
    const holder = await db.acquire();
    const calls = [use("a"), use("b"), db.destroy()];
    await settle();
    holder.release();
    await Promise.all(calls);
    expect(served).toEqual(["a1", "b1"]);
  });

  it("lets the holder of a keepAlive() finish its calls during a refresh", async () => {
    const { db, served, reported } = setUp(policies);
    const view = await db.get();
    const hold = db.keepAlive();
    const holder = await db.acquire();
    const first = view.serve("a");
    await settle();
    const refreshed = refresh(db);
    const second = view.serve("b");
    await settle();
    holder.release();
    await Promise.all([first, second]);
    hold.release();
    await refreshed;
    const serial = policies.replacement === sequential ? 1 : 2;
    expect([served, reported]).toEqual([[`a${serial}`, `b${serial}`], []]);
  });

  it("gives one promise for get() until the instance is replaced", async () => {
    const { db } = setUp(policies);
    const first = db.get();
    const view = await first;
    expect(db.get()).toBe(first);
    invalidate(db);
    expect(db.get()).not.toBe(first);
    expect(await db.get()).toBe(view);
  });

  it("never has two holders on one instance, and serves all in order", async () => {
    const step = fc.constantFrom("use", "use", "invalidate", "refresh", "release", "tick", "wait");
    const play = async (steps) => {
      const { db, registry, reported } = setUp(policies);
      const [holders, granted, calls] = [[], [], []];
      const reaches = (lease) => (policies.access === access.direct ? lease.value : "proxy");
      const use = async (index) => {
        const lease = await db.acquire();
        expect(holders.map(reaches)).not.toContain(reaches(lease));
        holders.push(lease);
        granted.push(index);
      };
      const release = () => holders.shift()?.release();
      const actions = {
        use: (index) => calls.push(track(use(index))),
        invalidate: () => invalidate(db),
        refresh: () => calls.push(track(refresh(db))),
        release,
      };
      for (const [index, name] of steps.entries()) {
        if (name in actions) actions[name](index);
        else await (name === "wait" && settle());
      }
      for (let round = 0; round <= steps.length; round++) await settle().then(release);
      expect(calls.filter(({ status }) => status !== "fulfilled")).toEqual([]);
      expect(granted).toEqual([...granted].sort((a, b) => a - b));
      await registry.shutdown();
      expect(reported).toEqual([]);
    };
    await fc.assert(fc.asyncProperty(fc.array(step, { size: "medium", maxLength: 30 }), play), {
      numRuns: 300,
    });
  });
});

describe("the lock of an instance that has been replaced", () => {
  it.each([
    ["an object", () => ({})],
    ["a primitive", () => 7],
  ])("does not hold up the next one under overlapping: %s", async (_, create) => {
    const { db } = setUp({ replacement: overlapping, create });
    const old = await db.acquire();
    const [second, third] = [db.acquire(), db.acquire()].map(track);
    await refresh(db);
    await settle();
    expect([second.status, third.status]).toEqual(["fulfilled", "pending"]);
    old.release();
    await settle();
    expect(third.status).toBe("pending");
    second.value.release();
    await settle();
    expect(third.status).toBe("fulfilled");
  });

  it("keeps its line when an overlapping refresh fails", async () => {
    const onCreate = vi.fn().mockResolvedValueOnce().mockRejectedValueOnce("refused");
    const { db, use, served } = setUp({ replacement: overlapping, onCreate });
    const holder = await db.acquire();
    const call = use("a");
    await rejection(refresh(db));
    holder.release();
    await call;
    expect(served).toEqual(["a1"]);
  });

  it.each([
    [sequential, "a1"],
    [overlapping, "a2"],
  ])("at a recreate, has its line served as $name says", async (replacement, expected) => {
    const { db, use, served } = setUp({ replacement, doubleCreate: doubleCreate.recreate });
    const holder = await db.acquire();
    const calls = [use("a"), db.create()];
    await settle();
    holder.release();
    await Promise.all(calls);
    expect(served).toEqual([expected]);
  });

  it("loses nobody from its line when teardown gives up on its holder", async () => {
    const advance = fakeTime();
    const { db, use, served, reported } = setUp({ teardownTimeoutMs: 10 });
    await db.acquire();
    use("a");
    await settle();
    invalidate(db);
    await advance(10);
    expect([served, reported.map(({ code }) => code)]).toEqual([["a2"], ["TIMEOUT"]]);
  });

  it("leaves a refCounted singleton idle when the line has been served", async () => {
    const { db, use, log } = setUp({ replacement: overlapping, lifetime: lifetime.refCounted() });
    const holder = await db.acquire();
    const calls = [use("a"), use("b"), refresh(db)];
    await Promise.all(calls);
    holder.release();
    await settle();
    expect([log, db.state]).toEqual([["-db", "-db"], "virgin"]);
  });

  it("does not hold up a fake, which has a lock of its own", async () => {
    const { db } = setUp();
    await db.acquire();
    override(db, {});
    const [first, second] = [db.acquire(), db.acquire()].map(track);
    await settle();
    expect([first.status, second.status]).toEqual(["fulfilled", "pending"]);
  });
});

describe("a moved call that a teardown waits for", () => {
  it("is refused at once if the next instance has to wait for that disposer", async () => {
    const options = { deadReference: deadReference.phoenix, teardownTimeoutMs: Infinity };
    const { db, use, defineAsync, log } = setUp(options);
    let call;
    const onDispose = () => {
      call = rejection(use("a"));
      return call;
    };
    await defineAsync("user", { dependsOn: [db], onDispose }).get();
    const holder = await db.acquire();
    const destroyed = track(db.destroy());
    await settle();
    invalidate(db);
    holder.release();
    await settle();
    expect([destroyed.status, log]).toEqual(["fulfilled", ["+user", "-user", "-db"]]);
    expectError(await call, "DEAD_REFERENCE", "db", "user -> db");
  });

  it("does not time shutdown out if its create waits only for the next creation", async () => {
    const advance = fakeTime();
    const onCreate = vi.fn(({ signal }) => once(signal, "abort")).mockResolvedValueOnce();
    const { db, use, defineAsync, registry } = setUp({ onCreate });
    const holder = await db.acquire();
    const call = rejection(defineAsync("user", { onCreate: () => use("a") }).get());
    await settle();
    invalidate(db);
    holder.release();
    await settle();
    const stopped = track(registry.shutdown({ timeoutMs: 100 }));
    await advance(50);
    expect(stopped.status).toBe("fulfilled");
    expectError(await call, "SHUT_DOWN", "user");
  });
});

describe.each([sequential, overlapping])("a stuck holder of a proxy, under $name", (policy) => {
  async function stuck() {
    const advance = fakeTime();
    const scene = setUp({ replacement: policy, access: access.forwarding, teardownTimeoutMs: 10 });
    const holder = await scene.db.acquire();
    invalidate(scene.db);
    return { ...scene, advance, holder };
  }

  it("keeps the lock after its instance has gone, since it reaches the next", async () => {
    const { use, served, advance, holder, log } = await stuck();
    use("a");
    await advance(10);
    expect([log, holder.value.serial, served]).toEqual([["-db"], 2, []]);
    holder.release();
    await settle();
    expect(served).toEqual(["a2"]);
  });

  it("loses the lock to a destroy() of the next instance", async () => {
    const { db, use, served, advance } = await stuck();
    const waiting = track(use("a"));
    await advance(10);
    track(db.destroy());
    await advance(10);
    expectError(waiting.error, "DEAD_REFERENCE", "db", "waited for its lock");
    await db.create();
    await use("b");
    expect(served).toEqual(["b3"]);
  });

  it.each([0, 10])("loses the lock to a resetAll() %d ms later", async (ms) => {
    const { use, served, advance, registry } = await stuck();
    await advance(ms);
    const reset = track(resetAll(registry));
    await advance(10);
    expect(reset.status).not.toBe("pending");
    await use("a");
    expect(served).toEqual(["a2"]);
  });
});
