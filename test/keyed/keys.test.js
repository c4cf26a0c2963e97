import { inspect as show } from "node:util";
import { describe, expect, it } from "vitest";
import {
  access,
  creation,
  doubleCreate,
  doubleDestroy,
  invalidate,
  keyed,
  lifetime,
  refresh,
  threading,
  toMermaid,
} from "../../src/index.js";
import { leader } from "../../src/postgres.js";
import { override } from "../../src/testing.js";
import { shared } from "../../src/threads.js";
import { tabLeader } from "../../src/web.js";
import { deferred, fakeTime } from "../support/async.js";
import { expectError, failure, rejection, thrown } from "../support/errors.js";
import { setUp, threadings } from "./families.js";

describe.each(threadings)("under threading.%s", (_, policies) => {
  it("makes one instance for each key, on its first use", async () => {
    const { family, log } = setUp(policies);
    const { get } = family("a");
    expect(log).toEqual([]);
    const [first, again, other] = await Promise.all([get(), family("a").get(), family("b").get()]);
    expect(again).toBe(first);
    expect(other.key).toBe("b");
    expect(log).toEqual(["+a", "+b"]);
  });

  it("leaves a destroyed key virgin, and the others alone", async () => {
    const { family, log } = setUp(policies);
    await family("a").get();
    await family("b").get();
    await family("a").destroy();
    expect([family("a").state, family("b").state]).toEqual(["virgin", "active"]);
    await family("a").get();
    expect(log).toEqual(["+a", "+b", "-a", "+a"]);
  });

  it("lets each key idle by itself", async () => {
    const advance = fakeTime();
    const { family } = setUp({ ...policies, lifetime: lifetime.refCounted({ idleMs: 100 }) });
    await family("a").with(() => {});
    await advance(60);
    await family("b").with(() => {});
    await advance(60);
    expect(family.keys()).toEqual(["b"]);
  });

  it("replaces one key's instance", async () => {
    const { family, log } = setUp(policies);
    const used = await family("a").get();
    await family("b").get();
    invalidate(family("a"), used);
    await family("a").get();
    invalidate(family("a"), used);
    await refresh(family("b"));
    expect(log).toEqual(["+a", "+b", "-a", "+a", "-b", "+b"]);
  });

  it("applies doubleCreate and doubleDestroy to each key", async () => {
    const strict = { doubleCreate: doubleCreate.fail, doubleDestroy: doubleDestroy.fail };
    const { family } = setUp({ ...policies, ...strict });
    await family("a").create();
    await family("b").create();
    expectError(await failure(family("a").create), "DOUBLE_CREATE", "db");
    await family("a").destroy();
    expectError(await failure(family("a").destroy), "DOUBLE_DESTROY", "db");
  });

  it("refuses old and new keys after shutdown", async () => {
    const { family, registry } = setUp(policies);
    await family("a").get();
    await registry.shutdown();
    expectError(await failure(family("a").get), "SHUT_DOWN", "db");
    expectError(await failure(family("b").get), "SHUT_DOWN", "db");
    expect(family.keys()).toEqual([]);
  });
});

it("gives one handle for one key", () => {
  const { family } = setUp();
  const handle = family("a");
  expect(family("a")).toBe(handle);
  handle.get();
  expect(family("a")).toBe(handle);
});

it("compares keys as a Map does", () => {
  const { family } = setUp();
  const symbol = Symbol("a");
  const distinct = [1, "1", 1n, true, Number.NaN, 0, "", null, undefined, symbol, Symbol("a")];
  for (const key of [...distinct, "__proto__", Number.NaN, -0, symbol]) family(key).get();
  expect(family.keys()).toEqual([...distinct, "__proto__"]);
});

it("lists only the keys that have an instance", async () => {
  const slow = deferred();
  const onCreate = (key) => ({ slow: () => slow.promise, bad: () => Promise.reject(key) })[key]?.();
  const { family } = setUp({ threading: threading.async, onCreate });
  family("unused").keepAlive();
  await override(family("faked"), {});
  await rejection(family("bad").get());
  await family("a").get();
  const pending = family("slow").get();
  expect(family.keys()).toEqual(["a"]);
  slow.resolve();
  await pending;
  expect(family.keys()).toEqual(["a", "slow"]);
});

describe("identify", () => {
  const identify = ({ host }) => host;

  it("lets objects be keys", () => {
    const { family } = setUp({ identify });
    const first = { host: "a" };
    expect(family(first).get().key).toBe(first);
    expect(family({ host: "a" }).get().key).toBe(first);
    expect(family({ host: "b" }).get().key).not.toBe(first);
    expect(family.keys()[0]).toBe(first);
  });

  it("gives the next create the key that was passed last", () => {
    const { family } = setUp({ identify });
    const handle = family({ host: "a", password: "old" });
    handle.get();
    invalidate(family({ host: "a", password: "new" }));
    expect(handle.get().key.password).toBe("new");
  });

  it("is asked about primitive keys too", () => {
    const { family } = setUp({ identify: (key) => (key === "a" ? "b" : "a") });
    expect([family("b").get().key, family("a").get().key, family("c").get().key]).toEqual([
      "b",
      "a",
      "b",
    ]);
  });

  it.each([[{}], [[]], [() => {}]])("is needed for the key %o", (key) => {
    const error = thrown(() => setUp().family(key));
    expectError(error, "CONFIGURATION", "db", "Add the option identify");
  });
});

describe("a secret key", () => {
  const secret = "hunter2";

  /** All that the library says about a key, in each way that it has. */
  async function allSaid(options) {
    const onDispose = () => Promise.reject(new Error("no"));
    const { family, registry } = setUp({ max: 1, onDispose, ...options });
    const said = [];
    registry.observe((event) => said.push(event));
    const handle = family(secret);
    const lease = handle.acquire();
    said.push(family, handle, { ...handle }, handle.name, JSON.stringify(handle));
    said.push(registry.inspect(), toMermaid(registry.inspect()), thrown(family(`${secret}!`).get));
    lease.release();
    said.push(await rejection(registry.shutdown()), thrown(handle.get));
    return show(said, { depth: Infinity });
  }

  it("is in no name, message, event or inspection", async () => {
    expect(await allSaid()).not.toContain(secret);
  });

  it("is shown only as describe has it", async () => {
    const said = await allSaid({ describe: (key) => `${key.slice(0, 2)}...` });
    expect(said).not.toContain(secret);
    expect(said).toContain('"db[hu...]" failed in its disposer');
    expect(said).toContain("singleton: 'db[hu...]'");
    expect(said).toContain("name: 'db[hu...]'");
  });

  it.each([
    ["an object", {}, { toString: () => secret, secret }],
    ["identify to return a string", { identify: (key) => key }, 1234567],
    ["describe to return a string", { describe: (key) => key }, Symbol(secret)],
  ])("is not in the error about %s", (phrase, options, key) => {
    const error = thrown(() => setUp(options).family(key));
    expectError(error, "CONFIGURATION", "db", phrase);
    expect(show(error)).not.toMatch(/hunter2|1234567/);
  });
});

describe("the definition refuses", () => {
  it.each([
    ["creation.eager", { creation: creation.eager }, "Use creation.lazy"],
    ["creation.explicit", { creation: creation.explicit }, "put the arguments in the key"],
    ["shared", { threading: shared }, "cannot share one by name"],
    ["tabLeader", { threading: tabLeader }, "cannot share one by name"],
    ["leader", { threading: leader({ connection: "postgres://127.0.0.1/x" }) }, "by name"],
    ...[0, -1, 1.5, Number.NaN, "2", null].map((max) => [`the max ${max}`, { max }, "above 0"]),
    ["an identify that is no function", { identify: "id" }, "identify to be a function"],
    ["a describe that is no function", { describe: true }, "describe to be a function"],
    ["an unknown option", { maximum: 1 }, '"maximum". Use one of: identify, describe, max, name'],
    ["an async create that it cannot wait for", { create: async () => {} }, "threading.async"],
    ["a policy on the wrong axis", { lifetime: access.readonly }, "Move it"],
  ])("%s", (_, options, phrase) => {
    expectError(
      thrown(() => setUp(options)),
      "CONFIGURATION",
      "db",
      phrase,
    );
  });

  it.each([[undefined], [null], [() => {}]])("the options %o", (options) => {
    const error = thrown(() => keyed(options));
    expect(error).toMatchObject({ code: "CONFIGURATION" });
    expect(error.message).toContain("an object such as { create }");
  });
});

it.each([[invalidate], [refresh], [override]])("%o asks for a key first", async (call) => {
  const error = await failure(() => call(setUp().family));
  expectError(error, "CONFIGURATION", "db", "Call it with a key first");
});
