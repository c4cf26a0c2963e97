// The timing, by a fake clock. compat/workerd runs the policy where requests really end.
import { expect, it, onTestFinished, vi } from "vitest";
import {
  attempt,
  createRegistry,
  deadReference,
  invalidate,
  refresh,
  singleton,
  threading,
} from "../../src/index.js";
import { requestBound } from "../../src/web.js";
import { deferred, forever, settle, track } from "../support/async.js";

function setUp(options) {
  const timers = ["setTimeout", "clearTimeout", "setInterval", "clearInterval"];
  vi.useFakeTimers({ toFake: [...timers, "performance", "Date"] });
  onTestFinished(() => vi.useRealTimers());
  const registry = createRegistry();
  const failures = [];
  registry.observe(({ type, error }) => type === "failed" && failures.push(error.code ?? error));
  const handle = singleton({ name: "flags", registry, threading: requestBound, ...options });
  return { handle, registry, failures };
}

async function advance(ms) {
  await settle();
  await vi.advanceTimersByTimeAsync(ms);
  await settle();
}

/** Every request so far ends, and its timers with it. */
async function endRequests() {
  await settle();
  const now = Date.now();
  vi.clearAllTimers();
  vi.setSystemTime(now);
}

const cutOffOnce = () => vi.fn(() => "second").mockImplementationOnce(forever);

it.each(["get", "create", "acquire"])("has %s() take over within 2 s", async (call) => {
  const create = cutOffOnce();
  const { handle, failures } = setUp({ create });
  track(handle.get());
  await endRequests();
  const callers = [track(handle[call]()), track(handle.get()), track(handle.get())];
  await advance(1999);
  expect(callers.map(({ status }) => status)).toEqual(Array(3).fill("fulfilled"));
  expect([handle.peek(), create.mock.calls.length, failures]).toEqual(["second", 2, ["TIMEOUT"]]);
  expect(vi.getTimerCount()).toBe(0);
});

it("waits for a living creator however long it takes, also after the thread was blocked", async () => {
  const end = deferred();
  const create = vi.fn(() => end.promise);
  const { handle } = setUp({ create });
  const callers = Promise.all([handle.get(), handle.get()]);
  await advance(60_000);
  vi.setSystemTime(Date.now() + 60_000);
  await advance(1000);
  end.resolve("first");
  expect([await callers, create.mock.calls.length]).toEqual([["first", "first"], 1]);
});

it("takes over from a request that ended during the disposer", async () => {
  let made = 0;
  const options = { create: () => ++made, dispose: forever, deadReference: deadReference.phoenix };
  const { handle } = setUp(options);
  await handle.get();
  track(handle.destroy());
  await endRequests();
  const caller = track(handle.get());
  await advance(1999);
  expect(caller.value).toBe(2);
});

it("starts no timer once there is an instance", async () => {
  const { handle } = setUp({ create: () => 1 });
  await handle.get();
  const calls = [handle.get(), handle.with((value) => value)];
  expect([vi.getTimerCount(), await Promise.all(calls)]).toEqual([0, [1, 1]]);
});

it("passes on a failure, and leaves no timer", async () => {
  const { handle } = setUp({ create: () => Promise.reject("refused") });
  await expect(handle.get()).rejects.toBe("refused");
  expect(vi.getTimerCount()).toBe(0);
});

it("causes no unhandled rejection when shutdown cuts off a get() that nobody awaits", async () => {
  const create = ({ signal }) =>
    new Promise((resolve) => signal.addEventListener("abort", resolve));
  const { handle, registry } = setUp({ create });
  handle.get();
  await registry.shutdown();
  await settle();
  expect(vi.getTimerCount()).toBe(0);
});

it("gives each request a promise of its own on Workers, until there is an instance", async () => {
  vi.stubGlobal("WebSocketPair", {});
  onTestFinished(() => vi.unstubAllGlobals());
  const { handle } = setUp({ threading: threading.async, create: () => 1 });
  const pending = [handle.get(), handle.get()];
  expect([pending[0] === pending[1], await Promise.all(pending)]).toEqual([false, [1, 1]]);
});

it("repeats the very promise that failed, under a cooldown", async () => {
  const { handle } = setUp({
    attempt: attempt.cooldown(),
    create: () => Promise.reject("refused"),
  });
  const failed = handle.get();
  await expect(failed).rejects.toBe("refused");
  expect(handle.get()).toBe(failed);
});

it("watches over a refresh too", async () => {
  const create = vi
    .fn(() => "third")
    .mockReturnValueOnce("first")
    .mockImplementationOnce(forever);
  const { handle } = setUp({ create });
  await handle.get();
  track(refresh(handle));
  await endRequests();
  const refreshed = track(refresh(handle));
  await advance(1999);
  expect([refreshed.status, handle.peek()]).toEqual(["fulfilled", "third"]);
});

it("takes over the disposer of a dependency, for a request that wants only the dependent", async () => {
  let made = 0;
  const { handle, registry } = setUp({ create: () => ++made, dispose: forever });
  const client = singleton({ registry, threading: requestBound, create: () => handle.get() });
  await client.get();
  invalidate(handle);
  await endRequests();
  const caller = track(client.get());
  await advance(1999);
  expect(caller.value).toBe(2);
});

it("takes over the disposer of a dependent, which stays if it only declares it", async () => {
  let made = 0;
  const { handle, registry } = setUp({ create: () => ++made });
  const options = { registry, threading: requestBound };
  await singleton({ ...options, create: () => handle.get(), dispose: forever }).get();
  const server = singleton({ ...options, dependsOn: [handle], create: () => "listening" });
  await server.get();
  invalidate(handle);
  await endRequests();
  const caller = track(handle.get());
  await advance(1999);
  expect([caller.value, server.peek()]).toEqual([2, "listening"]);
});

it("does not wait for ever for a lease, when the request that set its limit has ended", async () => {
  let made = 0;
  const { handle, failures } = setUp({ create: () => ++made });
  await handle.acquire();
  invalidate(handle);
  await endRequests();
  const callers = [track(handle.get()), track(handle.get())];
  await advance(12_000);
  expect([callers.map(({ value }) => value), failures]).toEqual([[2, 2], ["TIMEOUT"]]);
  expect(vi.getTimerCount()).toBe(0);
});

it("waits for a lease for as long as teardownTimeoutMs says", async () => {
  let made = 0;
  const { handle, failures } = setUp({ create: () => ++made, teardownTimeoutMs: 60_000 });
  const lease = await handle.acquire();
  invalidate(handle);
  const caller = track(handle.get());
  await advance(59_000);
  expect(caller.status).toBe("pending");
  lease.release();
  await settle();
  expect([caller.value, failures]).toEqual([2, []]);
});

it("goes on watching a creation when the late result of an earlier one is disposed", async () => {
  const late = deferred();
  const create = vi.fn(() => "third").mockReturnValueOnce(late.promise);
  create.mockImplementationOnce(forever);
  const options = { create, dispose() {}, deadReference: deadReference.phoenix };
  const { handle } = setUp(options);
  track(handle.get());
  track(handle.destroy({ timeoutMs: 0 }));
  await advance(1);
  track(handle.get());
  late.resolve("first");
  await endRequests();
  const caller = track(handle.get());
  await advance(1999);
  expect(caller.value).toBe("third");
});

it("takes no living request for ended in a pause of retry, or after a try's timeout", async () => {
  const { handle, failures } = setUp({
    attempt: [attempt.retry({ delayMs: 10_000 }), attempt.timeout(5000)],
    create: cutOffOnce(),
  });
  const caller = track(handle.get());
  await advance(15_000);
  expect([caller.value, failures]).toEqual(["second", ["TIMEOUT"]]);
});

it("takes over from a request that ended in a pause of retry, and no cooldown counts that", async () => {
  const { handle } = setUp({
    attempt: [attempt.cooldown({ delayMs: 60_000 }), attempt.retry()],
    create: vi.fn(() => "second").mockRejectedValueOnce("refused"),
  });
  track(handle.get());
  await endRequests();
  const caller = track(handle.get());
  await advance(1999);
  expect(caller.value).toBe("second");
});

it("takes over from a request that ended during a deferred cleanup", async () => {
  let made = 0;
  const { handle } = setUp({
    create: ({ defer, invalidate }) => {
      defer(forever);
      return { serial: ++made, invalidate };
    },
  });
  (await handle.get()).invalidate();
  await endRequests();
  const caller = track(handle.get());
  await advance(1999);
  expect(caller.value.serial).toBe(2);
});

it.each(["expireIn", "refreshIn"])("takes over the creation that follows %s()", async (call) => {
  const create = vi
    .fn(() => "third")
    .mockImplementationOnce((context) => context[call](100))
    .mockImplementationOnce(forever);
  const { handle } = setUp({ create });
  await handle.get();
  await advance(100);
  track(handle.get());
  await endRequests();
  const caller = track(handle.get());
  await advance(1999);
  expect(caller.value).toBe("third");
});
