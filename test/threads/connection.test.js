import { getEventListeners } from "node:events";
import { afterEach, describe, expect, it, vi } from "vitest";
import { inspect, singleton } from "../../src/index.js";
import { shared } from "../../src/threads.js";
import {
  Counter,
  createPair,
  createProcess,
  createSlow,
  deferred,
  failureOf,
  until,
} from "./support.js";

const freezeClock = () => vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
afterEach(() => vi.useRealTimers());

/** Moves the clock on by exactly `ms`, in small steps between which messages are delivered. */
async function pass(ms) {
  for (let left = ms; left > 0; left -= 20) {
    for (let turn = 0; turn < 3; turn++) await new Promise(setImmediate);
    vi.advanceTimersByTime(Math.min(20, left));
  }
  await new Promise(setImmediate);
}

function watch(promise) {
  const outcome = {};
  promise.then(
    (value) => Object.assign(outcome, { value }),
    (error) => Object.assign(outcome, { error }),
  );
  return outcome;
}

describe("defining", () => {
  it("needs a name", () => {
    expect(() => singleton({ threading: shared, create: () => ({}) })).toThrow("has no name");
  });

  it("in a worker sends nothing", () => {
    const { hellos, worker } = createPair();
    expect([hellos, worker.ports]).toEqual([[], []]);
  });

  it("on the main thread adds one listener, which leaves other messages alone", () => {
    const { main, inbox } = createProcess();
    main.define({ name: "a" });
    main.define({ name: "b" });
    expect(inbox.eventNames().map((name) => [name, inbox.listenerCount(name)])).toEqual([
      ["workerMessage", 1],
    ]);
    for (const message of [undefined, null, 1, { type: "other" }]) {
      expect(() => inbox.emit("workerMessage", message)).not.toThrow();
    }
  });

  it("shows a timeout other than the default in inspect()", async () => {
    const policies = [shared, shared.with({}), shared.with({ timeoutMs: 10 })];
    for (const threading of policies) await singleton({ name: "n", threading, create() {} }).get();
    const shown = inspect().singletons.map((each) => each.policies.threading);
    expect(shown.map((text) => text.replace("()", ""))).toEqual(["shared", "shared", "shared(10)"]);
  });

  it.each([
    [undefined, "its options"],
    [{ timeout: 1 }, 'unknown option "timeout"'],
    [{ timeoutMs: -1 }, "timeoutMs"],
  ])("refuses shared.with(%j)", (options, text) => {
    expect(() => shared.with(options)).toThrow(text);
  });
});

describe("a worker's get() is UNREACHABLE within 5 s", () => {
  it.each([
    ["has defined nothing", () => {}, "was not defined on the main thread"],
    ["has only other names", ({ main }) => main.define({ name: "other" }), "was not defined"],
    ["only listens for others", ({ inbox }) => inbox.on("workerMessage", () => {}), "not defined"],
    ["is blocked", ({ block }) => block(), "got no answer from the main thread within 5000 ms"],
  ])("if the main thread %s", async (_, arrange, text) => {
    freezeClock();
    const host = createProcess();
    arrange(host);
    const outcome = watch(host.worker().define().get());
    await pass(4800);
    expect(outcome).toEqual({});
    await pass(200);
    expect(outcome.error).toMatchObject({ code: "UNREACHABLE", singleton: "counter" });
    expect(outcome.error.message).toContain(text);
    expect(vi.getTimerCount()).toBe(0);
  });

  it("if the main thread stops answering later, but the leases stay", async () => {
    freezeClock();
    const { remote, hellos, leases } = createPair();
    const lease = await remote.acquire();
    const { port } = hellos[0];
    const [listener] = getEventListeners(port, "message");
    const held = [];
    const hold = (request) => held.push(request);
    port.on("message", hold).off("message", listener);
    const outcome = watch(remote.get());
    await pass(5000);
    expect(outcome.error.code).toBe("UNREACHABLE");

    port.on("message", listener).off("message", hold);
    for (const request of held) listener(request);
    expect([await lease.value.add(1), leases()]).toEqual([1, 1]);
  });
});

describe("the wait for the main thread", () => {
  it("is as long as shared.with() says, and the next call tries again", async () => {
    freezeClock();
    const host = createProcess();
    const worker = host.worker();
    const remote = worker.define({ threading: worker.shared.with({ timeoutMs: 100 }) });
    const outcome = watch(remote.get());
    await pass(100);
    expect(outcome.error.message).toContain("within 100 ms");
    host.main.define();
    expect(await (await remote.get()).add(1)).toBe(1);
  });

  it("ends well if the name is defined meanwhile, with the arguments as they were", async () => {
    const host = createProcess();
    const options = { start: 3 };
    const created = host.worker().define().create(options);
    await until(() => host.hellos.length === 2);
    options.start = 4;
    const create = vi.fn((_, { start }) => new Counter(start));
    host.main.define({ create });
    expect(await (await created).add(0)).toBe(3);
    expect(create).toHaveBeenCalledTimes(1);
  });

  it("limits neither create nor a method", async () => {
    freezeClock();
    const { options, begun, end } = createSlow();
    const creation = deferred();
    const { remote } = createPair({ create: () => creation.promise.then(options.create) });
    const call = remote.get().then((view) => view.slow());
    await pass(6000);
    creation.resolve();
    await begun.promise;
    await pass(6000);
    end.resolve();
    expect(await call).toBe("done");
  });
});

describe("a connection", () => {
  it("keeps the worker alive only while a call is pending, and the main thread never", async () => {
    const { remote, worker, hellos } = createPair();
    const { value: view } = await remote.acquire();
    const refs = () => [worker.ports[0].hasRef(), hellos[0].port.hasRef()];
    expect(refs()).toEqual([false, false]);
    const call = view.add(1);
    expect(refs()).toEqual([true, false]);
    await call;
    expect(refs()).toEqual([false, false]);
  });

  it("carries nothing for a get() of the instance that the worker has", async () => {
    const { remote, worker } = createPair();
    await remote.get();
    const post = vi.spyOn(worker.ports[0], "postMessage");
    await remote.get();
    expect(post).not.toHaveBeenCalled();
  });

  it("is made again after it was lost", async () => {
    const { remote, hellos } = createPair();
    const view = await remote.get();
    hellos[0].port.close();
    await expect(view.add(1)).rejects.toMatchObject({ code: "UNREACHABLE" });
    expect(await view.add(1)).toBe(1);
  });

  it.each(["request", "reply"])("fails only the call whose %s is unreadable", async (lost) => {
    const { options, begun, end } = createSlow();
    const { remote, worker, hellos } = createPair(options);
    const view = await remote.get();
    const slow = view.slow();
    await begun.promise;
    const ends = [worker.ports[0], hellos[0].port];
    const [from, to] = lost === "request" ? ends : ends.reverse();
    vi.spyOn(from, "postMessage").mockImplementationOnce(() => {
      queueMicrotask(() => to.emit("messageerror"));
    });
    const { message } = await failureOf(view.ping());
    expect(message).toContain('"counter" lost the arguments or the result of ping()');
    end.resolve();
    expect(await slow).toBe("done");
  });
});
