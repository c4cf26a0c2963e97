import { AsyncLocalStorage } from "node:async_hooks";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import {
  access,
  attempt,
  category,
  creation,
  deadReference,
  doubleCreate,
  doubleDestroy,
  invalidate,
  lifetime,
  replacement,
  Singleton,
  scope,
  singletonOf,
  threading,
} from "../../../src/index.js";
import { fakeTime, forever, settle, track } from "../../support/async.js";
import { expectError, rejection, thrown } from "../../support/errors.js";
import { uniqueName, world } from "../../support/world.js";
import { failedTries, failing, manualTries } from "./support.js";

const four = {
  timeout: attempt.timeout(100),
  retry: attempt.retry({ delayMs: 10 }),
  cooldown: attempt.cooldown({ delayMs: 5000 }),
  detached: attempt.detached,
};

const orders = (names) =>
  names.length
    ? names.flatMap((first) =>
        orders(names.filter((name) => name !== first)).map((rest) => [first, ...rest]),
      )
    : [[]];

function setUp(options) {
  const random = vi.spyOn(Math, "random").mockReturnValue(0);
  onTestFinished(() => random.mockRestore());
  const scene = world();
  const db = scene.defineAsync("db", options);
  return { ...scene, advance: fakeTime(), db, failures: failedTries(scene.registry) };
}

describe.each(orders(Object.keys(four)))("[%s, %s, %s, %s]", (...names) => {
  const list = names.map((name) => four[name]);
  const limitsEachTry = names.indexOf("retry") < names.indexOf("timeout");

  it("gets past two failures, detached, and leaves no timer", async () => {
    const trace = new AsyncLocalStorage();
    const fail = failing(2);
    const seen = [];
    const onCreate = () => fail(seen.push(trace.getStore()));
    const { db, advance, failures } = setUp({ attempt: list, onCreate });
    const call = track(trace.run("request", db.get));
    await advance(30);
    expect([call.status, failures.length, vi.getTimerCount()]).toEqual(["fulfilled", 2, 0]);
    expect(seen).toEqual([undefined, undefined, undefined]);
  });

  it.each([
    ["fails at once", () => failing()(), 30, 3],
    ["hangs", forever, limitsEachTry ? 330 : 100, limitsEachTry ? 3 : 1],
    [
      "fails just before the time limit",
      () => new Promise((_, reject) => setTimeout(reject, 95, new Error("refused"))),
      limitsEachTry ? 315 : 100,
      limitsEachTry ? 3 : 1,
    ],
  ])("cools down, doubling once a round, if create %s", async (_, create, roundMs, tries) => {
    const onCreate = vi.fn(create);
    const { db, advance } = setUp({ attempt: list, onCreate });
    for (const [round, pauseMs] of [5000, 10_000, 20_000].entries()) {
      const promise = db.get();
      const call = track(promise);
      await advance(roundMs - 1);
      expect(call.status).toBe("pending");
      await advance(1);
      expect(call.status).toBe("rejected");
      await advance(pauseMs - 1);
      expect(db.get()).toBe(promise);
      expect(onCreate).toHaveBeenCalledTimes(tries * (round + 1));
      await advance(1);
    }
  });

  it("closes every late result", async () => {
    const { tries, onCreate } = manualTries();
    const { db, advance, disposed } = setUp({ attempt: list, onCreate });
    const call = track(db.get());
    await advance(330);
    expectError(call.error, "TIMEOUT", "db");
    for (const { resolve } of tries) resolve();
    await settle();
    expect([disposed().length, db.peek()]).toEqual([tries.length, undefined]);
  });

  it("starts again at once when a teardown of its dependency abandons it", async () => {
    const { tries, onCreate } = manualTries();
    const { db, define, failures } = setUp({
      attempt: list,
      onCreate: (context) => config.get() && onCreate(context),
    });
    const config = define("config");
    const call = track(db.get());
    invalidate(config);
    tries[0].reject(tries[0].context.signal.reason);
    await settle();
    tries[1].resolve();
    await settle();
    expect([call.status, failures, vi.getTimerCount()]).toEqual(["fulfilled", [], 0]);
  });

  it("ends a pause at shutdown", async () => {
    const { db, registry } = setUp({ attempt: list, onCreate: failing() });
    const call = rejection(db.get());
    await settle();
    await registry.shutdown();
    expectError(await call, "SHUT_DOWN", "db");
  });
});

describe("the attempt policies beside the others", () => {
  const list = [four.detached, four.cooldown, four.retry, four.timeout];
  const others = [
    creation.eager,
    creation.explicit,
    lifetime.longevity(1),
    lifetime.leaky,
    lifetime.refCounted(),
    threading.exclusive,
    doubleCreate.fail,
    doubleCreate.recreate,
    doubleCreate.matching,
    doubleDestroy.fail,
    doubleDestroy.recreate,
    deadReference.phoenix,
    access.readonly,
    access.forwarding,
    scope.global,
    scope.versioned(1),
    replacement.overlapping,
  ];

  it.each(others)("get past a failure and a hang under $axis $name", async (policy) => {
    const { tries, onCreate } = manualTries();
    const options = { name: uniqueName(), [policy.axis]: policy, attempt: list, onCreate };
    const { db, advance, log, reported } = setUp(options);
    const call = track(db.create("url"));
    tries[0].reject(new Error("refused"));
    await advance(130);
    tries[2].resolve();
    tries[1].resolve();
    await settle();
    expect(call.status).toBe("fulfilled");
    expect(await db.with(({ serial, args }) => [serial, args])).toEqual([1, ["url"]]);
    await db.destroy();
    expect([log, reported]).toEqual([["+db", "+db", "-db", "-db"], []]);
  });

  it("have start() wait for the tries", async () => {
    const { db, advance, registry } = setUp({
      creation: creation.eager,
      attempt: list,
      onCreate: failing(2),
    });
    const started = track(registry.start());
    await advance(30);
    expect([started.status, db.state]).toEqual(["fulfilled", "active"]);
  });

  it("let an eager rebuild through when the cooldown has ended", async () => {
    const onCreate = failing(3).mockImplementationOnce(() => {});
    const { db, advance, registry } = setUp({ creation: creation.eager, attempt: list, onCreate });
    await registry.start();
    invalidate(db);
    await advance(5000);
    expect([db.state, onCreate.mock.calls.length]).toEqual(["virgin", 4]);
    await advance(5000);
    expect(db.state).toBe("active");
    await registry.shutdown();
  });

  it("run inside one provide(), whose wait is not timed", async () => {
    const provide = vi.fn(async (build) => {
      await new Promise((resolve) => setTimeout(resolve, 1000));
      return build();
    });
    const { db, advance } = setUp({
      threading: { axis: "threading", waits: true, provide },
      attempt: list,
      onCreate: failing(2),
    });
    const call = track(db.get());
    await advance(1030);
    expect([call.status, provide.mock.calls.length]).toEqual(["fulfilled", 1]);
  });

  it("give a refreshIn() more tries while the old instance serves", async () => {
    const onCreate = failing(2).mockImplementationOnce(({ refreshIn }) => refreshIn(1000));
    const { db, advance } = setUp({
      replacement: replacement.overlapping,
      attempt: list,
      onCreate,
    });
    await db.get();
    await advance(1029);
    expect((await db.get()).serial).toBe(1);
    await advance(1);
    expect((await db.get()).serial).toBe(2);
  });

  it("count for each member of a category by itself", () => {
    const { define } = world();
    const flaky = category({ attempt: four.cooldown });
    thrown(define("a", { ...flaky, onCreate: failing() }).get);
    expect(define("b", flaky).get().serial).toBe(1);
  });

  it("count for each subclass by itself", async () => {
    const advance = fakeTime();
    const Base = Singleton({
      registry: world().registry,
      threading: threading.async,
      attempt: list,
    });
    const connect = failing();
    class Broken extends Base {
      socket = connect();
    }
    class Sound extends Base {}
    const call = track(Broken.get());
    await advance(30);
    expect(await rejection(Broken.get())).toBe(call.error);
    expect(connect).toHaveBeenCalledTimes(3);
    expect(await Sound.get()).toBeInstanceOf(Sound);
  });

  it("are compared by their settings in singletonOf()", () => {
    class Pool {}
    const options = (tries) => ({
      threading: threading.async,
      attempt: [attempt.detached, attempt.cooldown(), attempt.retry({ tries }), attempt.timeout(5)],
    });
    expect(singletonOf(Pool, options(2))).toBe(singletonOf(Pool, options(2)));
    const error = thrown(() => singletonOf(Pool, options(3)));
    expectError(error, "CONFIGURATION", "Pool", "retry(2", "retry(3");
  });

  it("are shown by inspect()", async () => {
    const { db, registry } = setUp({ attempt: list });
    await db.get();
    expect(registry.inspect().singletons[0].policies.attempt).toBe(
      "detached, cooldown(5000, 30000), retry(3, 10, 30000), timeout(100)",
    );
  });

  it.each([four.timeout, four.retry])("refuse $name under threading.single", (policy) => {
    const error = thrown(() => world().define("db", { attempt: [four.cooldown, policy] }));
    expectError(error, "CONFIGURATION", "db", "threading.async");
  });
});
