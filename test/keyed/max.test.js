import { describe, expect, it } from "vitest";
import { access, attempt, invalidate, refresh, replacement, threading } from "../../src/index.js";
import { deferred, fakeTime, forever, settle, track } from "../support/async.js";
import { expectError, failure, rejection } from "../support/errors.js";
import { setUp, threadings } from "./families.js";

const waits = { threading: threading.async };

/** A family whose disposers end when the test calls `end(key)`. */
function withSlowDisposers(options) {
  const gates = new Map();
  const onDispose = (key) => gates.set(key, deferred()).get(key).promise;
  const end = (key) => {
    gates.get(key).resolve();
    return settle();
  };
  return { ...setUp({ ...waits, onDispose, ...options }), end };
}

describe.each(threadings)("under threading.%s", (_, policies) => {
  it.each(["get", "create", "acquire", "with"])(
    "evicts the key that was least recently used by %s()",
    async (call) => {
      const { family, log } = setUp({ ...policies, max: 3 });
      const use = async (key) =>
        (await family(key)[call](...(call === "with" ? [() => {}] : [])))?.release?.();
      for (const key of "abcaadcbe") await use(key);
      expect(log.join(" ")).toBe("+a +b +c -b +d -a +b -d +e");
    },
  );

  it("does not count peek(), state or refresh() as a use", async () => {
    const { family } = setUp({ ...policies, max: 2 });
    await family("a").get();
    await family("b").get();
    await refresh(family("a"));
    expect([family("a").peek().key, family("a").state]).toEqual(["a", "active"]);
    await family("c").get();
    expect(family.keys()).toEqual(["b", "c"]);
  });

  it.each([
    ["a lease", ({ family }) => family("a").acquire()],
    ["keepAlive()", ({ family }) => family("a").keepAlive()],
    [
      "a dependent that declares it",
      ({ family, define }) => {
        const user = define("user", { dependsOn: [family("a")] });
        user.get();
        return { release: user.destroy };
      },
    ],
    [
      "a dependent that used it",
      ({ family, define }) => {
        const user = define("user", { onCreate: () => void family("a").get() });
        user.get();
        return { release: user.destroy };
      },
    ],
  ])("spares a key for as long as it has %s", async (_, protect) => {
    const scene = setUp({ ...policies, max: 2 });
    const { family } = scene;
    await family("a").get();
    const protection = await protect(scene);
    for (const key of "bc") await family(key).get();
    expect(family.keys()).toEqual(["a", "c"]);
    await protection.release();
    await family("d").get();
    expect(family.keys()).toEqual(["c", "d"]);
  });

  it("is IN_USE while nothing can go, and loses no place by that", async () => {
    const { family, log } = setUp({ ...policies, max: 1 });
    const lease = await family("a").acquire();
    const refused = failure(family("b").get);
    lease.release();
    await family("c").get();
    expectError(await refused, "IN_USE", "db", "max of 1", "raise max");
    expect(log).toEqual(["+a", "-a", "+c"]);
  });

  it("frees the place of a creation that fails", async () => {
    const onCreate = (key) => {
      if (key === "bad") throw new Error("no");
    };
    const { family } = setUp({ ...policies, max: 2, onCreate });
    await family("a").get();
    for (let round = 0; round < 3; round++) await failure(family("bad").get);
    await family("b").get();
    expect(family.keys()).toEqual(["a", "b"]);
  });

  it("evicts nothing for a key that is cooling down", async () => {
    fakeTime();
    const onCreate = (key) => {
      if (key === "bad") throw new Error("no");
    };
    const { family } = setUp({ ...policies, max: 1, attempt: attempt.cooldown(), onCreate });
    await failure(family("bad").get);
    await family("a").get();
    expect((await failure(family("bad").get)).message).toBe("no");
    expect(family.keys()).toEqual(["a"]);
  });

  it("lets a sequential replacement take the place of the old instance", async () => {
    const { family, log } = setUp({ ...policies, max: 2 });
    await family("a").get();
    await family("b").get();
    invalidate(family("b"));
    await family("b").get();
    await refresh(family("b"));
    expect(log).toEqual(["+a", "+b", "-b", "+b", "-b", "+b"]);
  });

  it("reports an evicted instance's failed disposer, and goes on", async () => {
    const onDispose = () => {
      throw new Error("no");
    };
    const { family, registry } = setUp({ ...policies, max: 1, onDispose });
    const errors = [];
    registry.observe(({ error }) => error && errors.push(error.code));
    await family("a").get();
    expect((await family("b").get()).key).toBe("b");
    expect(errors).toEqual(["DISPOSE_FAILED"]);
  });

  describe("with replacement.overlapping", () => {
    const overlapping = { ...policies, replacement: replacement.overlapping };

    it("counts an instance that drains until it has gone", async () => {
      const { family, log } = setUp({ ...overlapping, max: 2 });
      const old = await family("a").acquire();
      await refresh(family("a"));
      await family("a").acquire();
      expectError(await failure(family("b").get), "IN_USE", "db");
      old.release();
      await family("b").get();
      expect(log).toEqual(["+a", "+a", "-a", "+b"]);
    });

    it("evicts another key to make room for a successor", async () => {
      const { family, log } = setUp({ ...overlapping, max: 2 });
      await family("a").get();
      await family("b").get();
      await refresh(family("a"));
      expect(log).toEqual(["+a", "+b", "-b", "+a", "-a"]);
    });

    it("keeps the old instance if there is no room for a successor", async () => {
      const { family, registry, log } = setUp({ ...overlapping, max: 1 });
      const old = await family("a").get();
      expectError(await rejection(refresh(family("a"))), "IN_USE", "db");
      expect(await family("a").get()).toBe(old);
      await family("b").get();
      await registry.shutdown();
      expect(log).toEqual(["+a", "-a", "+b", "-b"]);
    });
  });
});

it("counts the creations in flight", async () => {
  const { family, log } = setUp({ ...waits, max: 2, onCreate: forever });
  family("a").get();
  family("b").get();
  family("a").get();
  expectError(await rejection(family("c").get()), "IN_USE", "db");
  expect(log).toEqual(["+a", "+b"]);
});

it("does not evict the key whose create asks for another", () => {
  const onCreate = (key) => key === "outer" && family("inner").get();
  const { family } = setUp({ max: 1, onCreate });
  expect(() => family("outer").get()).toThrow("max of 1");
  expect(family("inner").get().key).toBe("inner");
});

it.each([
  ["a forwarding proxy", { access: access.forwarding }],
  ["an exclusive view", { threading: threading.exclusive }],
])("counts a call through %s as a use", async (_, policies) => {
  const { family } = setUp({ ...policies, max: 2 });
  const view = await family("a").get();
  await view.read();
  await family("b").with(() => {});
  await view.read();
  await family("c").with(() => {});
  expect(family.keys()).toEqual(["a", "c"]);
});

it("cannot wait for an evicted instance's disposer under threading.single", () => {
  const { family, log } = withSlowDisposers({ threading: threading.single, max: 1 });
  for (const key of "abc") family(key).get();
  expect(log).toEqual(["+a", "-a", "+b", "-b", "+c"]);
});

describe("a creation that needs a place", () => {
  it("waits for a disposer, and for no more than one", async () => {
    const { family, log, end } = withSlowDisposers({ max: 2 });
    await family("a").get();
    await family("b").get();
    const calls = ["c", "d", "e"].map((key) => track(family(key).get()));
    await settle();
    expect(log).toEqual(["+a", "+b", "-a", "-b"]);
    await end("b");
    expect(calls.map(({ status }) => status)).toEqual(["fulfilled", "pending", "rejected"]);
    await end("a");
    expect(family.keys()).toEqual(["c", "d"]);
  });

  it("takes that of an instance that is leaving, and evicts none", async () => {
    const { family, log, end } = withSlowDisposers({ max: 2 });
    await family("a").get();
    await family("b").get();
    family("b").destroy();
    family("c").get();
    await settle();
    expect(log).toEqual(["+a", "+b", "-b"]);
    await end("b");
    expect(family.keys()).toEqual(["a", "c"]);
  });

  it("gets it when teardown gives the disposer up", async () => {
    const advance = fakeTime();
    const { family, registry } = withSlowDisposers({ max: 1, teardownTimeoutMs: 100 });
    const errors = [];
    registry.observe(({ error }) => error && errors.push(error.code));
    await family("a").get();
    family("b").get();
    await advance(100);
    expect([family.keys(), errors]).toEqual([["b"], ["TIMEOUT"]]);
  });

  it("spends none of attempt.timeout on the wait", async () => {
    const advance = fakeTime();
    const { family, end } = withSlowDisposers({ max: 1, attempt: attempt.timeout(100) });
    await family("a").get();
    const call = track(family("b").get());
    await advance(1000);
    await end("a");
    expect(call.status).toBe("fulfilled");
  });

  it("stops waiting when it is destroyed, and leaves the place to the next", async () => {
    const { family, log, end } = withSlowDisposers({ max: 1 });
    await family("a").get();
    const call = rejection(family("b").get());
    await family("b").destroy();
    expectError(await call, "DEAD_REFERENCE", "db");
    family("c").get();
    await end("a");
    expect(log).toEqual(["+a", "-a", "+c"]);
  });

  it("leaves nothing behind at shutdown", async () => {
    const { family, registry, log, end } = withSlowDisposers({ max: 1 });
    await family("a").get();
    const call = rejection(family("b").get());
    const done = registry.shutdown();
    await end("a");
    await done;
    expectError(await call, "SHUT_DOWN", "db");
    expect(log).toEqual(["+a", "-a"]);
  });
});

it("makes an evicted key wait for its own disposer", async () => {
  const { family, log, end } = withSlowDisposers({ max: 2 });
  for (const key of "ab") await family(key).get();
  family("c").get();
  const again = family("a").get();
  await end("a");
  await end("b");
  await again;
  expect(log.filter((entry) => entry.endsWith("a"))).toEqual(["+a", "-a", "+a"]);
  expect(family.keys().sort()).toEqual(["a", "c"]);
});

it("shows in inspect() as the policy that a creation waits in", async () => {
  const { family, registry } = setUp({ ...waits, max: 2, attempt: attempt.timeout(5) });
  await family("a").get();
  expect(registry.inspect().singletons[0].policies.attempt).toBe("max(2), timeout(5)");
});

describe.each([
  ["at once", () => undefined],
  ["after an await", () => Promise.resolve()],
])("a disposer that asks %s for another key", (_, pause) => {
  /** The disposer of "a" gets `wanted`, and `answers` has what came of that. */
  function scene(wanted, max) {
    const answers = [];
    const ask = () =>
      result
        .family(wanted)
        .get()
        .then(
          ({ key }) => answers.push(key),
          ({ code }) => answers.push(code),
        );
    const onDispose = (key) => (key === "a" ? (pause()?.then(ask) ?? ask()) : settle());
    const result = setUp({ ...waits, max, onDispose, teardownTimeoutMs: Infinity });
    return { ...result, answers };
  }

  it.each([
    ["eviction", ({ family }) => family("b").get()],
    ["destroy()", ({ family }) => family("a").destroy()],
    ["shutdown", ({ registry }) => registry.shutdown()],
  ])("is refused in %s if that key waits for its place", async (_, end) => {
    const result = scene("b", 1);
    await result.family("a").get();
    await end(result);
    expect(result.answers).toEqual(["DEAD_REFERENCE"]);
  });

  it("is refused if it and the creation that evicted it need two places", async () => {
    const { family, answers } = scene("d", 2);
    for (const key of "abc") await family(key).get();
    await settle();
    await settle();
    expect(answers).toEqual(["DEAD_REFERENCE"]);
  });

  it("gets it if another disposer will make the room", async () => {
    const { family, answers } = scene("c", 2);
    for (const key of "ab") await family(key).get();
    await Promise.all([family("b").destroy(), family("a").destroy()]);
    expect(answers).toEqual(["c"]);
  });
});

it("refuses a draining instance's disposer a key that waits for its place", async () => {
  const answers = [];
  async function onDispose(key) {
    await settle();
    if (key === "a") answers.push((await rejection(family("b").get())).code);
  }
  const policies = { ...waits, replacement: replacement.overlapping };
  const { family } = setUp({ ...policies, max: 1, teardownTimeoutMs: Infinity, onDispose });
  await family("a").get();
  invalidate(family("a"));
  await settle().then(settle);
  expect(answers).toEqual(["DEAD_REFERENCE"]);
});
