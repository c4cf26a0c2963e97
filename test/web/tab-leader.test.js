// The paths that are hard to time in a browser. compat/browser runs the policy in real ones.
import { describe, expect, it, vi } from "vitest";
import {
  attempt,
  invalidate,
  lifetime,
  refresh,
  replacement,
  singleton,
  threading,
} from "../../src/index.js";
import { resetAll } from "../../src/testing.js";
import { deferred, fakeTime, forever, settle, track } from "../support/async.js";
import { expectError, rejection, thrown } from "../support/errors.js";
import { openTab, useLocks, useOneLock } from "./tabs.js";

it("needs a name, which gives the lock the name that all versions share", async () => {
  const { line } = useOneLock();
  expect(thrown(() => openTab({ name: undefined })).code).toBe("CONFIGURATION");
  await openTab().feed.get();
  expect(line.map(({ name }) => name)).toEqual(["policy-singleton:feed"]);
});

it("can be defined without Web Locks, and says at its use that they are missing", async () => {
  useLocks(undefined);
  expectError(await rejection(openTab().feed.get()), "CONFIGURATION", "feed", "Web Locks", "HTTPS");
});

it("passes on why the browser refused the lock", async () => {
  const refuse = () => Promise.reject(new DOMException("Access is denied.", "SecurityError"));
  useLocks({ request: refuse, query: refuse });
  const error = await rejection(openTab().feed.get());
  expectError(error, "CONFIGURATION", "feed", "Access is denied. Use");
  expect(error.cause.name).toBe("SecurityError");
});

it("hands over after a disposer that throws", async () => {
  useOneLock();
  const [a, b] = [openTab({ dispose: () => Promise.reject("failed") }), openTab()];
  await a.feed.get();
  await b.registry.start();
  await rejection(a.feed.destroy());
  expect(await b.feed.get()).toBe(1);
});

it("keeps the lock until a disposer that ran out of time has ended", async () => {
  useOneLock();
  const end = deferred();
  const [a, b] = [openTab({ dispose: () => end.promise }), openTab()];
  await a.feed.get();
  const next = track(b.feed.get());
  await rejection(a.feed.destroy({ timeoutMs: 0 }));
  await settle();
  expect(next.status).toBe("pending");
  end.resolve();
  await settle();
  expect(next.value).toBe(1);
});

it("creates nothing with a lock that is granted just as it leaves", async () => {
  const { line } = useOneLock();
  const create = vi.fn();
  const { feed, registry, failures } = openTab({ create });
  const caller = track(feed.get());
  await registry.shutdown();
  await settle();
  expect([caller.error.code, line, failures]).toEqual(["SHUT_DOWN", [], []]);
  expect(create).not.toHaveBeenCalled();
});

it("pauses longer after each failed create, and shutdown ends the pause", async () => {
  const advance = fakeTime();
  const { line } = useOneLock();
  const create = vi.fn(() => Promise.reject("broken"));
  const { registry } = openTab({ create });
  await registry.start();
  const tries = [];
  for (const ms of [99, 1, 199, 1, 400]) {
    await advance(ms);
    tries.push(create.mock.calls.length);
  }
  expect(tries).toEqual([1, 2, 2, 3, 4]);
  await registry.shutdown();
  await advance(60_000);
  expect([create.mock.calls.length, line]).toEqual([4, []]);
});

it("gives nobody an instance whose lock was stolen while it was being created", async () => {
  const { steal } = useOneLock();
  const first = deferred();
  const create = vi.fn(() => "second").mockReturnValueOnce(first.promise);
  const dispose = vi.fn();
  const { feed } = openTab({ create, dispose });
  const caller = feed.get();
  await settle();
  steal();
  await settle();
  first.resolve("first");
  expect([await caller, dispose.mock.calls]).toEqual(["second", [["first"]]]);
});

it("stays destroyed if its lock is stolen during its disposer", async () => {
  const { steal, line } = useOneLock();
  const end = deferred();
  const { feed, registry, failures } = openTab({ dispose: () => end.promise });
  await registry.start();
  await feed.get();
  const destroyed = feed.destroy();
  await settle();
  steal();
  await settle();
  end.resolve();
  await destroyed;
  await settle();
  expect([feed.state, line, failures]).toEqual(["destroyed", [], ["UNREACHABLE"]]);
});

it.each([invalidate, refresh])("goes to the end of the line after %o", async (replace) => {
  const { line } = useOneLock();
  const [a, b] = [openTab(), openTab()];
  await a.registry.start();
  await a.feed.get();
  await b.registry.start();
  const replaced = replace(a.feed);
  await b.feed.get();
  await settle();
  expect([a.feed.state, line.length]).toEqual(["creating", 2]);
  await b.registry.shutdown();
  await replaced;
  expect([await a.feed.get(), a.failures]).toEqual([2, []]);
});

it("leaves the election as soon as shutdown begins, while a dependent still waits for it", async () => {
  const { line } = useOneLock();
  await openTab().feed.get();
  const { feed, registry, failures } = openTab();
  const end = deferred();
  singleton({ registry, dependsOn: [feed], create: () => 1, dispose: () => end.promise }).get();
  const caller = track(feed.get());
  await registry.start();
  const done = registry.shutdown();
  await settle();
  expect([caller.error?.code, line.length]).toEqual(["SHUT_DOWN", 1]);
  end.resolve();
  await done;
  expect(failures).toEqual([]);
});

it("refuses replacement.overlapping", () => {
  const error = thrown(() => openTab({ replacement: replacement.overlapping }));
  expectError(error, "CONFIGURATION", "feed", "replacement.sequential");
});

it("aborts closing at once if the lock is stolen while a refresh waits for a dependent", async () => {
  const { steal } = useOneLock();
  const end = deferred();
  const { feed, registry } = openTab({ create: ({ closing }) => ({ closing }) });
  const { closing } = await feed.get();
  const create = () => feed.get();
  await singleton({
    registry,
    threading: threading.async,
    create,
    dispose: () => end.promise,
  }).get();
  const refreshed = refresh(feed);
  await settle();
  expect(closing.aborted).toBe(false);
  steal();
  await settle();
  expect(closing.aborted).toBe(true);
  end.resolve();
  await refreshed;
  expect((await feed.get()).closing.aborted).toBe(false);
});

it("pauses longer each time the browser refuses the lock to a started tab", async () => {
  const advance = fakeTime();
  useOneLock();
  const { feed, registry } = openTab();
  await registry.start();
  await feed.get();
  const refuse = vi.fn(() => Promise.reject(new DOMException("Not active.", "InvalidStateError")));
  useLocks({ request: refuse, query: () => Promise.reject() });
  invalidate(feed);
  await advance(10_000);
  expect(refuse.mock.calls.length).toBeLessThan(20);
  await registry.shutdown();
});

describe("an instance that dies at birth", () => {
  /** Only the first 50 die, so that a spin ends. */
  function dying(die) {
    const kill = vi.fn((context) => void (kill.mock.calls.length <= 50 && die(context)));
    return kill;
  }
  const ways = {
    "by invalidate()": ({ invalidate }) => setTimeout(invalidate, 1),
    "by expiry": ({ expireIn }) => expireIn(1),
    "in its create": ({ invalidate }) => invalidate(),
  };

  it.each(Object.keys(ways))("%s is rebuilt after growing pauses", async (way) => {
    const advance = fakeTime();
    useOneLock();
    const create = dying(ways[way]);
    const { registry } = openTab({ create });
    await registry.start();
    await advance(10_000);
    expect(create.mock.calls.length).toBeOneOf([7, 8]);
    await registry.shutdown();
  });

  it("by its lifetime policy does not spin either", async () => {
    const advance = fakeTime();
    useOneLock();
    const kill = dying(({ invalidate }) => invalidate());
    const { registry } = openTab({
      lifetime: { ...lifetime.automatic, onCreate: (_, context) => kill(context) },
    });
    await registry.start();
    await advance(3000);
    expect(kill.mock.calls.length).toBeOneOf([6, 7]);
    await registry.shutdown();
  });

  it("is forgotten once another has lasted", async () => {
    const advance = fakeTime();
    useOneLock();
    const { registry, feed } = openTab();
    await registry.start();
    for (const ms of [0, 0, 100, 200, 5000]) {
      await advance(ms);
      invalidate(feed);
    }
    await settle();
    expect(feed.state).toBe("active");
    await registry.shutdown();
  });
});

describe("after start(), under a cooldown,", () => {
  async function coolingDown() {
    const advance = fakeTime();
    const { line } = useOneLock();
    const create = vi.fn(() => "second").mockRejectedValueOnce("broken");
    const tab = openTab({ create, attempt: attempt.cooldown({ delayMs: 2000 }) });
    // A spin would never give the clock a turn.
    tab.registry.observe(() => tab.failures.length > 50 && tab.feed.destroy());
    await tab.registry.start();
    await advance(1000);
    return { ...tab, advance, create, line };
  }

  it("a tab whose create failed reports that once, and stands again afterwards", async () => {
    const { feed, failures, advance, line, registry } = await coolingDown();
    expect([await rejection(feed.get()), line]).toEqual(["broken", []]);
    await advance(1300);
    expect([feed.peek(), failures]).toEqual(["second", ["broken", "NOT_CREATED"]]);
    await registry.shutdown();
  });

  it.each([
    ["shutdown()", ({ registry }) => registry.shutdown()],
    ["destroy()", ({ feed }) => feed.destroy()],
    ["resetAll()", ({ registry }) => resetAll(registry)],
  ])("%s keeps it from standing again", async (_, end) => {
    const tab = await coolingDown();
    await end(tab);
    await tab.advance(100);
    expect(vi.getTimerCount()).toBeLessThanOrEqual(1);
    await tab.advance(60_000);
    expect([tab.create.mock.calls.length, tab.line]).toEqual([1, []]);
  });
});

it("makes all tries under one lock, and does not time the wait for it", async () => {
  const advance = fakeTime();
  useOneLock();
  const create = vi.fn(() => "second").mockImplementationOnce(forever);
  const a = openTab();
  const b = openTab({ create, attempt: [attempt.retry(), attempt.timeout(1000)] });
  const c = openTab();
  await a.feed.get();
  const callers = [track(b.feed.get()), track(c.feed.get())];
  await advance(60_000);
  await a.feed.destroy();
  await advance(1100);
  expect([callers[0].value, callers[1].status]).toEqual(["second", "pending"]);
  expect(b.failures).toEqual(["TIMEOUT"]);
});

it.each([
  ["its disposer", (feed) => feed.get().then(() => feed.destroy()), () => 1],
  ["a create that fails", (feed) => feed.get(), () => Promise.reject("broken")],
])("keeps the lock through the deferred cleanups that follow %s", async (_, end, finish) => {
  useOneLock();
  const cleanup = deferred();
  const a = openTab({ create: ({ defer }) => defer(() => cleanup.promise) ?? finish() });
  track(end(a.feed));
  const next = track(openTab().feed.get());
  await settle();
  expect(next.status).toBe("pending");
  cleanup.resolve();
  await settle();
  expect(next.value).toBe(1);
});

it.each(["expireIn", "refreshIn"])("%s() hands over, and the tab stands again", async (call) => {
  const advance = fakeTime();
  const { line } = useOneLock();
  const create = (context) => context[call](5000) ?? { closing: context.closing };
  const [a, b] = [openTab({ create }), openTab()];
  await a.registry.start();
  const { closing } = await a.feed.get();
  await b.registry.start();
  await advance(5000);
  expect([closing.aborted, b.feed.peek(), line.length]).toEqual([true, 1, 2]);
  await b.registry.shutdown();
  await settle();
  expect([a.feed.peek().closing.aborted, a.failures]).toEqual([false, []]);
  await a.registry.shutdown();
});
