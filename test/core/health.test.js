import { describe, expect, it } from "vitest";
import {
  attempt,
  doubleCreate,
  invalidate,
  keyed,
  lifetime,
  refresh,
  replacement,
} from "../../src/index.js";
import { override, resetAll } from "../../src/testing.js";
import { fakeTime, settle, track } from "../support/async.js";
import { failure } from "../support/errors.js";
import { threadings, world } from "../support/world.js";

function observed() {
  const made = world();
  const reasons = [];
  made.registry.observe(({ type, singleton, reason, because }) => {
    if (type === "disposed") reasons.push([singleton, reason, because].join(" ").trim());
  });
  return { ...made, reasons };
}

describe.each(Object.entries(replacement))("the reason under replacement.%s", (_, replacement) => {
  const withDependents = (reason) => ["api dependency db", "repo dependency db", `db ${reason}`];

  it.each([
    ["destroy()", (db) => db.destroy(), withDependents("destroyed")],
    ["invalidate()", (db) => invalidate(db), withDependents("invalidated")],
    ["expiry", (_db, _registry, advance) => advance(10), withDependents("invalidated")],
    ["refresh()", (db) => refresh(db), withDependents("replaced")],
    ["a recreate", (db) => db.create(), withDependents("replaced")],
    ["override()", (db) => override(db, {}), withDependents().slice(0, 2)],
    ["shutdown()", (_, own) => own.shutdown(), ["api shutdown", "repo shutdown", "db shutdown"]],
    ["resetAll()", (_, own) => resetAll(own), ["api reset", "repo reset", "db reset"]],
  ])("tells of %s", async (_, end, expected) => {
    const advance = fakeTime();
    const { define, defineAsync, registry, reasons } = observed();
    const db = defineAsync("db", {
      replacement,
      doubleCreate: doubleCreate.recreate,
      onCreate: (own) => own.expireIn(10),
    });
    const repo = defineAsync("repo", { onCreate: () => db.get() });
    await repo.get();
    define("api", { onCreate: () => void repo.get() }).get();
    await settle();
    await end(db, registry, advance);
    await settle();
    expect(reasons).toEqual(expected);
  });
});

it("gives idleness and eviction as idle", () => {
  const { define, registry, reasons } = observed();
  define("db", { lifetime: lifetime.refCounted() }).with(() => {});
  const pools = keyed({ registry, name: "pools", max: 1, create: () => ({}) });
  for (const key of ["a", "b"]) pools(key).with(() => {});
  expect(reasons).toEqual(["db idle", `${pools("a").name} idle`]);
});

it.each([
  ["destroy()", {}, (db) => db.destroy()],
  ["a time limit", { attempt: attempt.timeout(10) }, () => {}],
])("gives a result that came after %s as abandoned", async (_, options, end) => {
  const advance = fakeTime();
  const { defineGated, reasons } = observed();
  const { handle, gate } = defineGated("db", options);
  track(handle.get());
  end(handle);
  await advance(10);
  gate.resolve();
  await settle();
  expect(reasons).toEqual(["db abandoned"]);
});

describe.each(threadings)("a failure in inspect() under threading.%s", (_, threading) => {
  async function failed(error) {
    const { define, registry } = world();
    const errors = [error];
    const onCreate = () => {
      if (errors.length) throw errors.pop();
    };
    const db = define("db", { threading, onCreate });
    await failure(db.get);
    return { db, registry, listed: () => registry.inspect().singletons };
  }

  it("says which singleton is down, until a creation succeeds", async () => {
    fakeTime();
    const { db, listed } = await failed(Object.assign(new Error("down"), { code: "ECONNREFUSED" }));
    const expected = { message: "down", code: "ECONNREFUSED", at: Date.now() };
    expect(listed()).toMatchObject([{ name: "db", state: "virgin", failure: expected }]);
    expect(world().registry.inspect().singletons).toEqual([]);
    await db.get();
    expect(listed()[0]).not.toHaveProperty("failure");
  });

  it.each([undefined, "text", Object.create(null)])("describes a thrown %j", async (error) => {
    const [{ failure }] = (await failed(error)).listed();
    expect(failure).toEqual({ message: expect.any(String), at: expect.any(Number) });
  });

  it("is forgotten by resetAll()", async () => {
    const { registry, listed } = await failed(new Error("down"));
    await resetAll(registry);
    expect(listed()).toEqual([]);
  });
});

it("lists a key that failed", async () => {
  const { registry } = world();
  const pools = keyed({ registry, name: "pools", create: (_context, key) => JSON.parse(key) });
  await failure(pools("a").get);
  const down = registry.inspect().singletons.filter((each) => each.failure);
  expect(down.map(({ name }) => name)).toEqual([pools("a").name]);
});
