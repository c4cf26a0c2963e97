// The attempt policies and the context of `create` act on the main thread, whichever thread asks.
import { AsyncLocalStorage } from "node:async_hooks";
import { describe, expect, it, vi } from "vitest";
import { attempt, creation, invalidate, replacement } from "../../src/index.js";
import { forever } from "../support/async.js";
import { Counter, createPair, deferred, failureOf, until } from "./support.js";

const counting = () => vi.fn(() => new Counter());

it("a worker waits through the tries, which only the main thread reports", async () => {
  const create = counting().mockImplementationOnce(forever).mockRejectedValueOnce(new Error("no"));
  const tries = [attempt.retry({ delayMs: 0 }), attempt.timeout(1)];
  const { remote, main, worker } = createPair({ create, attempt: tries });
  expect(await (await remote.get()).add(1)).toBe(1);
  expect([create.mock.calls.length, main.failures.length, worker.failures]).toEqual([3, 2, []]);
});

it("a worker gets a try's TIMEOUT, and never its late result", async () => {
  const late = deferred();
  const create = counting().mockReturnValueOnce(late.promise);
  const dispose = vi.fn();
  const { remote } = createPair({ create, dispose, attempt: attempt.timeout(1) });
  expect((await failureOf(remote.get())).code).toBe("TIMEOUT");
  late.resolve(new Counter(100));
  expect(await (await remote.get()).add(1)).toBe(1);
  expect(dispose).toHaveBeenCalledOnce();
});

it("one cooldown holds for all threads", async () => {
  const create = vi.fn(() => Promise.reject(new Error("refused")));
  const options = { create, attempt: attempt.cooldown({ delayMs: 600_000 }) };
  const { owner, remote, newWorker } = createPair(options);
  for (const handle of [remote, remote, newWorker().define(options), owner]) {
    expect((await failureOf(handle.get())).message).toBe("refused");
  }
  const [first, second] = [owner.get(), owner.get()];
  await failureOf(first);
  expect([first === second, create.mock.calls.length]).toEqual([true, 1]);
});

it("shutdown ends a pause of retry, and the worker gets SHUT_DOWN", async () => {
  const create = () => Promise.reject(new Error("refused"));
  const { remote, main } = createPair({ create, attempt: attempt.retry({ delayMs: 600_000 }) });
  const waiting = failureOf(remote.get());
  await until(() => main.failures.length);
  await main.registry.shutdown();
  expect((await waiting).code).toBe("SHUT_DOWN");
});

it("a detached create runs in the async context of the main thread's definition", async () => {
  const storage = new AsyncLocalStorage();
  function create() {
    const store = storage.getStore();
    return { store: () => store };
  }
  const { remote } = storage.run("definition", createPair, { create, attempt: attempt.detached });
  expect(await (await remote.get()).store()).toBe("definition");
});

it("closing ends a worker's long call, and the cleanups follow that and the disposer", async () => {
  const log = [];
  const { remote, main } = createPair({
    create({ closing, defer }) {
      defer(() => log.push("cleaned up"));
      async function poll() {
        log.push("polls");
        await new Promise((resolve) => closing.addEventListener("abort", resolve));
        log.push("stops");
      }
      return { poll };
    },
    dispose: () => log.push("disposed"),
  });
  const call = (await remote.get()).poll();
  await until(() => log.length);
  await Promise.all([call, main.registry.shutdown()]);
  expect(log).toEqual(["polls", "stops", "disposed", "cleaned up"]);
});

describe.each([replacement.sequential, replacement.overlapping])("under $name", (policy) => {
  function setUp(options) {
    const contexts = [];
    function create(context) {
      const serial = contexts.push(context);
      return { serial: () => serial, fail: () => context.invalidate() ?? serial };
    }
    return { contexts, ...createPair({ create, replacement: policy, ...options }) };
  }

  it("a method that invalidates its instance answers, and the next call has a new one", async () => {
    const { remote, main } = setUp();
    const view = await remote.get();
    expect([await view.fail(), await view.serial(), main.failures]).toEqual([1, 2, []]);
  });

  it("a worker does not reach an expired instance whose timer is late", async () => {
    const { remote, contexts } = setUp();
    const view = await remote.get();
    contexts[0].expireIn(600_000);
    const clock = vi.spyOn(Date, "now").mockReturnValue(Date.now() + 600_000);
    const serial = await view.serial().finally(() => clock.mockRestore());
    expect(serial).toBe(2);
  });

  it("a worker's view follows refreshIn()", async () => {
    const { remote, contexts } = setUp();
    const view = await remote.get();
    contexts[0].refreshIn(0);
    await until(() => contexts[1]);
    expect([await view.serial(), contexts[0].closing.aborted]).toEqual([2, true]);
  });

  it("an eager instance that a worker invalidates is rebuilt once, unasked", async () => {
    const { remote, contexts, main, worker } = setUp({ creation: creation.eager });
    await Promise.all([main.registry.start(), worker.registry.start()]);
    invalidate(remote);
    await until(() => contexts[1]);
    expect(await (await remote.get()).serial()).toBe(2);
  });
});
