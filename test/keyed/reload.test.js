import { describe, expect, it } from "vitest";
import { expectError, thrown } from "../support/errors.js";
import { freshRealm, loadCopy } from "../support/fresh-realm.js";
import { crowd } from "./families.js";

describe.each(["the same", "another"])("defined again by %s copy of the library", (which) => {
  /** `load(version, options)` evaluates the family's module once more. */
  async function setUp() {
    const first = await freshRealm();
    const later = which === "another" ? await loadCopy() : first;
    const log = [];
    const load = (version, options) =>
      (version === 1 ? first : later).keyed({
        name: "db",
        scope: first.scope.global,
        create: (_, key) => ({ label: `${key}${version}` }),
        dispose: ({ label }) => log.push(`-${label} by ${version}`),
        ...options,
      });
    return { ...first, load, log };
  }

  it("a family keeps its instances, and new ones come from the newest definition", async () => {
    const { load, log } = await setUp();
    const old = load(1);
    const instance = old("a").get();
    const remembered = old("remembered");
    const forgotten = crowd(old).at(-1);
    const fresh = load(2);
    expect(fresh("a").get()).toBe(instance);
    const labels = [old("b"), remembered, forgotten].map((handle) => handle.get().label);
    expect(labels).toEqual(["b2", "remembered2", "crowd 1992"]);
    expect(fresh.keys()).toEqual(old.keys());
    await fresh("a").destroy();
    expect([log, old("a").get().label]).toEqual([["-a1 by 1"], "a2"]);
  });

  it("a new version replaces each key at its next use", async () => {
    const { load, log, scope } = await setUp();
    const old = load(1, { scope: scope.versioned(1) });
    old("a").get();
    old("b").get();
    expect(load(2, { scope: scope.versioned(1) })("a").get().label).toBe("a1");
    expect(load(3, { scope: scope.versioned(2) })("a").get().label).toBe("a3");
    expect(log).toEqual(["-a1 by 1"]);
  });

  it("a lower max applies at the next creation", async () => {
    const { load } = await setUp();
    const old = load(1);
    for (const key of "abca") old(key).get();
    load(2, { max: 2 })("d").get();
    expect(old.keys()).toEqual(["a", "d"]);
  });

  it("a dependent of the earlier definition goes before the new keys", async () => {
    const { load, log, singleton, shutdown } = await setUp();
    const dispose = () => log.push("-server");
    singleton({ dependsOn: [load(1)], create: () => ({}), dispose }).get();
    load(2)("a").get();
    await shutdown();
    expect(log).toEqual(["-server", "-a2 by 2"]);
  });

  it("a definition that is refused changes nothing", async () => {
    const { load } = await setUp();
    const old = load(1);
    thrown(() => load(2, { max: 0 }));
    expect(old("a").get().label).toBe("a1");
  });

  it("a family under scope.module shares nothing", async () => {
    const { load, scope } = await setUp();
    load(1, { scope: scope.module })("a").get();
    expect(load(2, { scope: scope.module })("a").get().label).toBe("a2");
  });
});

it("a family and a singleton cannot share a name", async () => {
  const { keyed, singleton, scope } = await freshRealm();
  const options = (name) => ({ name, scope: scope.global, create: () => ({}) });
  keyed(options("family"));
  singleton(options("single"));
  for (const [define, name] of [
    [singleton, "family"],
    [keyed, "single"],
  ]) {
    const error = thrown(() => define(options(name)));
    expectError(error, "CONFIGURATION", name, "Rename one");
  }
});
