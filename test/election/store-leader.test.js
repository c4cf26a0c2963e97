import { inspect as show } from "node:util";
import { afterEach, beforeEach, describe, expect, it, vi } from "vitest";
import { leadership, storeLeader } from "../../src/election.js";
import { createRegistry, creation, invalidate, singleton } from "../../src/index.js";
import * as postgres from "../../src/postgres.js";
import { memoryStore } from "./memory-store.js";

const pass = (ms = 0) => vi.advanceTimersByTimeAsync(ms);
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const never = () => new Promise(() => {});
const fail = () => Promise.reject(new Error("down"));

let shared;
let log;
beforeEach(() => {
  vi.useFakeTimers();
  shared = memoryStore();
  log = [];
});
afterEach(() => vi.useRealTimers());

/** One process: a registry of its own, and a way to the store that a test can break. */
function replica(id, { create, dispose, ttlMs, ...options } = {}) {
  const registry = createRegistry();
  const store = { claim: vi.fn(shared.claim), release: vi.fn(shared.release) };
  const errors = [];
  registry.observe((event) => event.during === "policy" && errors.push(event.error));
  const handle = singleton({
    name: "cron",
    registry,
    creation: creation.eager,
    threading: storeLeader({ store, ttlMs }),
    async create() {
      const { token } = leadership(handle);
      log.push(`${id}+${token}`);
      await create?.();
      return { token };
    },
    async dispose({ token }) {
      await dispose?.();
      log.push(`${id}-${token}`);
    },
    ...options,
  });
  const role = () => leadership(handle).role;
  const cutOff = (how = never) => {
    store.claim.mockImplementation(how);
    store.release.mockImplementation(how);
  };
  const reconnect = () => {
    store.claim.mockImplementation(shared.claim);
    store.release.mockImplementation(shared.release);
  };
  return { registry, store, errors, handle, role, cutOff, reconnect };
}

async function started(id, options) {
  const made = replica(id, options);
  await made.registry.start();
  await pass();
  return made;
}

const late =
  (ms) =>
  (...args) =>
    sleep(ms).then(() => shared.claim(...args));
const answeredLate =
  (ms) =>
  (...args) =>
    shared.claim(...args).then((token) => sleep(ms).then(() => token));

describe("the election", () => {
  it("has the same leadership() as /postgres", () => {
    expect(leadership).toBe(postgres.leadership);
    expect(replica("a").role()).toBe("idle");
    expect(() => leadership(singleton({ create: () => 1 }))).toThrow(/storeLeader\(\{ store/);
  });

  it("lets the first lead at once, and keeps the others asking every twentieth of ttlMs", async () => {
    const a = await started("a");
    const b = await started("b");
    expect(leadership(a.handle)).toEqual({ role: "leader", token: 1n });
    await pass(60_000);
    expect([log, b.role(), a.errors]).toEqual([["a+1"], "standby", []]);
    expect(b.store.claim).toHaveBeenCalledTimes(121);
    expect(a.store.claim).toHaveBeenCalledTimes(31);
  });

  it("hands over within 1 s of a clean stop, and leaves no timer", async () => {
    const a = await started("a");
    const b = await started("b");
    const waiting = b.handle.get();
    await a.registry.shutdown();
    await pass(500);
    expect(await waiting).toEqual({ token: 2n });
    expect([log, a.role()]).toEqual([["a+1", "a-1", "b+2"], "idle"]);
    await b.registry.shutdown();
    await pass();
    expect(vi.getTimerCount()).toBe(0);
  });

  it.each([
    ["is silent", never, /no answer from its store for 7000 ms/],
    ["throws", fail, /cannot reach its store: down/],
    ["answers nonsense", async () => 1, /claim\(\) gave 1\./],
  ])(
    "is gone before a successor starts, within ttlMs + 1 s, if its store %s",
    async (_, how, text) => {
      const a = await started("a", { dispose: () => sleep(900) });
      await started("b");
      a.cutOff(how);
      await pass(6999);
      expect(a.role()).toBe("leader");
      await pass(1);
      expect([a.role(), a.handle.peek()]).toEqual(["unreachable", undefined]);
      await pass(3500);
      expect(log).toEqual(["a+1", "a-1", "b+2"]);
      expect(a.errors[0].message).toMatch(text);
      a.reconnect();
      await pass(30_000);
      expect(a.role()).toBe("standby");
    },
  );

  it("renews through create, drain and disposal", async () => {
    const slow = () => sleep(25_000);
    const a = await started("a", { create: slow, dispose: slow });
    await started("b");
    await pass(25_000);
    const work = a.handle.with(slow);
    await pass();
    const destroyed = a.handle.destroy({ timeoutMs: 60_000 });
    await pass(49_000);
    expect([log, a.role()]).toEqual([["a+1"], "leader"]);
    await pass(1500);
    await Promise.all([work, destroyed]);
    expect(log).toEqual(["a+1", "a-1", "b+2"]);
  });

  it("has a new holder for each term, and backs off when instances die at birth", async () => {
    const a = await started("a");
    for (const _ of [1, 2]) {
      invalidate(a.handle);
      await pass();
    }
    expect(log).toEqual(["a+1", "a-1", "a+2", "a-2"]);
    await pass(1250);
    expect(log.at(-1)).toBe("a+3");
    expect(new Set(a.store.claim.mock.calls.map(([, holder]) => holder)).size).toBe(3);
  });

  it("leaves the term to another when create fails, and stands again", async () => {
    const a = await started("a", { create: () => sleep(100).then(fail) });
    await started("b");
    await pass(2000);
    expect([log, a.role()]).toEqual([["a+1", "b+2"], "standby"]);
    expect(a.errors).toMatchObject([{ code: "NOT_CREATED" }]);
  });
});

describe("a term", () => {
  it.each([never, fail])("survives a lost answer (%#)", async (how) => {
    const a = await started("a");
    a.store.claim.mockImplementationOnce(how);
    await pass(30_000);
    expect([log, a.errors]).toEqual([["a+1"], []]);
  });

  it("counts from when the last answered claim was sent", async () => {
    const a = await started("a");
    a.cutOff();
    a.store.claim.mockImplementationOnce(answeredLate(1500));
    await pass(8999);
    expect(a.role()).toBe("leader");
    await pass(1);
    expect(log).toEqual(["a+1", "a-1"]);
  });

  it("is not shortened by an older answer that comes last", async () => {
    const a = await started("a");
    a.cutOff();
    a.store.claim.mockImplementationOnce(answeredLate(3000)).mockImplementationOnce(shared.claim);
    await pass(10_999);
    expect(a.role()).toBe("leader");
  });

  const jumps = [
    ["wall", (ms) => vi.setSystemTime(Date.now() + ms)],
    ["monotonic", (ms) => vi.spyOn(performance, "now").mockReturnValueOnce(performance.now() + ms)],
  ];
  it.each(jumps)("is over by the %s clock alone, with no timer fired", async (_, jump) => {
    const a = await started("a");
    jump(7000);
    expect(a.handle.peek()).toBeUndefined();
    await pass(1250);
    expect(await a.handle.get()).toEqual({ token: 2n });
  });

  it("gives nobody an instance whose create outlasted it", async () => {
    const create = vi.fn().mockImplementationOnce(() => vi.setSystemTime(Date.now() + 20_000));
    const waiting = replica("a", { create }).handle.get();
    await pass(2000);
    expect(await waiting).toEqual({ token: 2n });
    expect(log).toEqual(["a+1", "a-1", "a+2"]);
  });

  it("is not renewed by a machine that wakes after its end", async () => {
    const a = await started("a");
    vi.setSystemTime(Date.now() + 60_000);
    await pass(2000);
    expect(log).toEqual(["a+1", "a-1"]);
    expect(a.store.claim).toHaveBeenCalledTimes(1);
  });

  it("is lost when a renewal gives another token, and that term is released", async () => {
    const a = await started("a");
    shared.forget();
    await pass(2000);
    expect([log, shared.live("cron")]).toEqual([["a+1", "a-1"], undefined]);
    expect(a.errors[0].message).toMatch(/"cron" lost the lead/);
    await pass(1250);
    expect(log.at(-1)).toBe("a+3");
  });

  it("is lost when another has it", async () => {
    const a = await started("a");
    shared.forget();
    await shared.claim("cron", "other", 60_000);
    await pass(4000);
    expect([log, a.role(), shared.live("cron").holder]).toEqual([
      ["a+1", "a-1"],
      "standby",
      "other",
    ]);
  });

  it("is disposed before its end although a lease is never returned", async () => {
    const a = await started("a");
    await a.handle.acquire();
    a.cutOff();
    await pass(9000);
    expect(log).toEqual(["a+1", "a-1"]);
  });

  it("is released again after a renewal that arrives behind the release", async () => {
    const a = await started("a");
    a.store.claim.mockImplementationOnce(late(300));
    await pass(2000);
    const stopped = a.registry.shutdown().then(() => shared.live("cron"));
    await pass(300);
    expect(await stopped).toBeUndefined();
    expect(a.store.release).toHaveBeenCalledTimes(2);
  });

  it.each([
    ["hangs", never, []],
    ["fails", fail, [{ code: "UNREACHABLE" }]],
  ])("ends within 1 s if the release %s", async (_, how, errors) => {
    const a = await started("a");
    a.cutOff(how);
    const stopped = a.registry.shutdown();
    await pass(1000);
    await stopped;
    expect(a.errors).toMatchObject(errors);
  });
});

describe("a claim for a term", () => {
  it.each([
    ["hangs", never, "UNREACHABLE"],
    ["rejects", fail, "UNREACHABLE"],
    ["throws", () => null.x, "UNREACHABLE"],
    ["gives a string", async () => "redis://:secret@host", "CONFIGURATION"],
    [
      "fails with a URL",
      () => Promise.reject(new Error("no redis://u:secret@host")),
      "UNREACHABLE",
    ],
    ["fails with the library's error", () => storeLeader(), "CONFIGURATION"],
  ])("fails the caller if the first one %s, and tries no more", async (_, how, code) => {
    const a = replica("a");
    a.cutOff(how);
    const failed = a.handle.get().catch((error) => error);
    await pass(60_000);
    expect((await failed).code).toBe(code);
    expect(show(await failed)).not.toContain("secret");
    expect([a.role(), a.store.claim.mock.calls.length]).toEqual(["idle", 1]);
  });

  it("gives the first one time to connect, however short the term", async () => {
    const a = replica("a", { ttlMs: 1000 });
    a.store.claim.mockImplementationOnce(late(9000));
    const starting = a.registry.start();
    await pass(9500);
    await starting;
    expect([a.role(), a.errors]).toEqual(["leader", []]);
  });

  it("is not blamed on a disposer that ended in time, when the release hangs too", async () => {
    const a = await started("a", { ttlMs: 1000, dispose: () => sleep(100) });
    const codes = [];
    a.registry.observe((event) => event.type === "failed" && codes.push(event.error.code));
    a.cutOff();
    await pass(2000);
    expect([log, [...new Set(codes)]]).toEqual([["a+1", "a-1"], ["UNREACHABLE"]]);
    expect(a.store.release).toHaveBeenCalled();
  });

  it("fails start() if the first one fails", async () => {
    const a = replica("a");
    a.cutOff(fail);
    await expect(a.registry.start()).rejects.toThrow(/cannot reach its store/);
  });

  it("is reported and tried again once the store has answered before", async () => {
    const a = await started("a");
    const b = await started("b");
    b.cutOff(fail);
    await pass(20_000);
    expect(b.role()).toBe("unreachable");
    expect(b.errors.length).toBeGreaterThan(3);
    expect(b.errors.length).toBeLessThan(8);
    await a.registry.shutdown();
    b.reconnect();
    await pass(6250);
    expect(b.role()).toBe("leader");
  });

  it("is given up if it hangs, and released if it wins after all", async () => {
    const a = await started("a");
    const b = await started("b");
    await a.registry.shutdown();
    b.store.claim.mockImplementationOnce(late(5500));
    await pass(6000);
    expect([b.role(), shared.live("cron")]).toEqual(["unreachable", undefined]);
    await pass(750);
    expect(log).toEqual(["a+1", "a-1", "b+3"]);
  });

  it("is not led on if its answer is stale", async () => {
    const a = replica("a");
    a.store.claim.mockImplementationOnce(answeredLate(8000));
    a.registry.start();
    await pass(8000);
    expect(log).toEqual(["a+2"]);
  });

  it("is released by a shutdown that it meets on its way", async () => {
    const a = replica("a");
    a.store.claim.mockImplementationOnce(late(300));
    const failed = a.handle.get().catch((error) => error.code);
    await pass();
    const stopped = a.registry.shutdown().then(() => a.store.release.mock.calls.length);
    await pass(300);
    expect([await stopped, await failed]).toEqual([2, "SHUT_DOWN"]);
    expect([log, shared.live("cron")]).toEqual([[], undefined]);
  });

  it("leaves no term behind, at whichever step of winning it a shutdown comes", async () => {
    for (let steps = 0; steps < 30; steps++) {
      const a = replica("a");
      a.handle.get().catch(() => {});
      for (let step = 0; step < steps; step++) await null;
      await a.registry.shutdown();
      await pass();
      expect([a.role(), shared.live("cron"), vi.getTimerCount()]).toEqual(["idle", undefined, 0]);
    }
  });

  it("takes null for nothing", async () => {
    const a = replica("a");
    a.cutOff(async () => null);
    await a.registry.start();
    expect(a.role()).toBe("standby");
  });
});

describe("the options", () => {
  const store = memoryStore();
  const url = "redis://:secret@host";
  it.each([
    [undefined, /an object of options/],
    [url, /an object of options/],
    [store, /Write storeLeader\(\{ store \}\)/],
    [{}, /needs store .* received undefined/],
    [{ store: url }, /needs store .* Pass fileStore/],
    [{ store: { claim() {}, url } }, /claim and release/],
    [{ store, ttl: 5 }, /unknown option "ttl"/],
    ...[0, -1, 1.5, NaN, Infinity, null, url].map((ttlMs) => [{ store, ttlMs }, /needs ttlMs/]),
  ])("refuses a mistake, and quotes no password (%#)", (options, text) => {
    const message = expect.stringMatching(text);
    const make = () => storeLeader(options);
    expect(make).toThrow(expect.objectContaining({ code: "CONFIGURATION", message }));
    expect(make).not.toThrow(/secret/);
  });

  it("scales with ttlMs", async () => {
    const a = await started("a", { ttlMs: 1000 });
    expect(a.store.claim).toHaveBeenCalledWith("cron", expect.any(String), 1000);
    a.cutOff();
    await pass(700);
    expect(log).toEqual(["a+1", "a-1"]);
  });

  it("shows nothing of the store", () => {
    expect(show(storeLeader({ store: { ...store, url } }), { depth: 9 })).not.toContain("secret");
  });
});
