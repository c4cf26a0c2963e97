import { describe, expect, it, vi } from "vitest";
import { access, keyed } from "../../src/index.js";
import { override, resetAll } from "../../src/testing.js";
import { expectError, failure, rejection } from "../support/errors.js";
import { threadings, world } from "../support/world.js";

const fakes = (kind) => (key) => ({ id: `${kind} ${key}` });

function family(options) {
  const made = world();
  const create = vi.fn((_context, key) => fakes("real")(key));
  const pools = keyed({ registry: made.registry, name: "pools", create, ...options });
  const ids = (...keys) => Promise.all(keys.map((key) => pools(key).with(({ id }) => id)));
  return { ...made, pools, create, ids };
}

describe.each(threadings)("override() of a family under threading.%s", (_, threading) => {
  it("fakes live, known and new keys, once each, and leaves the real ones", async () => {
    const { pools, create, ids } = family({ threading });
    await ids("live");
    const known = pools("known");
    const make = vi.fn(fakes("fake"));
    const { restore } = await override(pools, make);
    expect(make).not.toHaveBeenCalled();
    expect(await known.with(({ id }) => id)).toBe("fake known");
    expect(await ids("live", "new", "new")).toEqual(["fake live", "fake new", "fake new"]);
    expect(make).toHaveBeenCalledTimes(3);
    await restore();
    expect(await ids("live", "new")).toEqual(["real live", "real new"]);
    expect(create).toHaveBeenCalledTimes(2);
  });

  it("nests, and is restored in any order", async () => {
    const { pools, ids } = family({ threading });
    const first = await override(pools, fakes("first"));
    await ids("a");
    const second = await override(pools, fakes("second"));
    const third = await override(pools, fakes("third"));
    await second.restore();
    expect(await ids("a", "b")).toEqual(["third a", "third b"]);
    await third.restore();
    expect(await ids("a", "b")).toEqual(["first a", "first b"]);
    await first.restore();
    expect(await ids("a", "b")).toEqual(["real a", "real b"]);
  });

  it("gives way to the override of one key, older or newer", async () => {
    const { pools, ids } = family({ threading });
    const older = await override(pools("a"), { id: "older" });
    const all = await override(pools, fakes("fake"));
    await override(pools("b"), { id: "newer" });
    expect(await ids("a", "b")).toEqual(["older", "newer"]);
    await older.restore();
    expect(await ids("a")).toEqual(["fake a"]);
    await all.restore();
    expect(await ids("a", "b")).toEqual(["real a", "newer"]);
  });

  it("rebuilds dependents on the way in and out", async () => {
    const { pools, ids, defineAsync } = family({ threading });
    const repo = defineAsync("repo", { create: () => ids("a") });
    await repo.get();
    const { restore } = await override(pools, fakes("fake"));
    expect(await repo.get()).toEqual(["fake a"]);
    await restore();
    expect(await repo.get()).toEqual(["real a"]);
  });

  it("ends with resetAll()", async () => {
    const { pools, ids, registry } = family({ threading });
    const { restore } = await override(pools, fakes("fake"));
    await ids("a");
    await resetAll(registry);
    expect(await ids("a", "b")).toEqual(["real a", "real b"]);
    await restore();
    expect(await ids("a")).toEqual(["real a"]);
  });

  it("passes on what the function throws, and recovers", async () => {
    const { pools, ids } = family({ threading });
    const { restore } = await override(pools, (key) => JSON.parse(key));
    expect(await failure(() => ids("a"))).toBeInstanceOf(SyntaxError);
    await restore();
    expect(await ids("a")).toEqual(["real a"]);
  });
});

it("reaches a forwarding proxy that was taken earlier", async () => {
  const { pools } = family({ access: access.forwarding });
  const proxy = pools("a").get();
  await override(pools, fakes("fake"));
  expect(proxy.id).toBe("fake a");
});

it("refuses a fake that is no function", async () => {
  expectError(await rejection(override(family().pools, {})), "CONFIGURATION", "pools", "function");
});
