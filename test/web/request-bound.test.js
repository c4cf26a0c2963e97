// The timing, by a fake clock. compat/workerd runs the policy where requests really end.
import { expect, it, onTestFinished, vi } from "vitest";
import {
  attempt,
  createRegistry,
  deadReference,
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
