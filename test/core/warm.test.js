import { describe, expect, it, test, vi } from "vitest";
import { threading } from "../../src/index.js";
import { deferred } from "../support/async.js";
import { thrown } from "../support/errors.js";
import { freshRealm, realmKey } from "../support/fresh-realm.js";
import { world } from "../support/world.js";

// Each of these has a quick path of its own.
describe.each([
  ["the default registry", () => ({})],
  ["a registry of its own", (library) => ({ registry: library.createRegistry() })],
  [
    "a global scope",
    (library) => ({ registry: library.createRegistry(), scope: library.scope.global }),
  ],
])("a singleton in %s that has been read many times", (_, optionsFor) => {
  async function setUp() {
    const library = await freshRealm();
    const config = library.singleton({
      name: "config",
      create: () => ({}),
      ...optionsFor(library),
    });
    const read = () => [config.get(), config.get(), config.get()];
    const needsOf = (name) =>
      library
        .inspect()
        .singletons.find((each) => each.name === name)
        .dependencies.map((each) => each.name);
    read();
    return { ...library, config, read, needsOf };
  }

  it("still becomes a dependency of each creation that uses it", async () => {
    const { singleton, read, needsOf } = await setUp();
    for (const name of ["first", "second"]) {
      singleton({ name, create: read }).get();
      read();
      expect(needsOf(name)).toEqual(["config"]);
    }
  });

  it("does so after an await, though other code read it meanwhile", async () => {
    const { singleton, threading, read, needsOf } = await setUp();
    const gate = deferred();
    const create = () => gate.promise.then(read);
    const created = singleton({ name: "db", threading: threading.async, create }).get();
    read();
    gate.resolve();
    await created;
    expect(needsOf("db")).toEqual(["config"]);
  });

  it("follows an override, and then its destruction", async () => {
    const { config, override, read } = await setUp();
    const [real] = read();
    const { restore } = await override(config, "fake");
    expect(read()).toEqual(["fake", "fake", "fake"]);
    await restore();
    expect(read()[2]).toBe(real);
    await config.destroy();
    expect(thrown(config.get).code).toBe("DEAD_REFERENCE");
  });
});

test.each([
  ["single", "default"],
  ["single", "own"],
  ["async", "default"],
  ["async", "own"],
])("get() takes the quick path after a %s creation in the %s registry", async (policy, where) => {
  const copy = await freshRealm();
  const registry = where === "own" ? copy.createRegistry() : undefined;
  const db = copy.singleton({ registry, threading: copy.threading[policy], create: () => ({}) });
  await db.get();
  await db.get();
  const slowPath = vi.spyOn(db[realmKey].slot, "get");
  await db.get();
  expect(slowPath).not.toHaveBeenCalled();
});

test.each(["single", "async"])(
  "a lease is never what the next get() gives (%s)",
  async (policy) => {
    const db = world().define("db", { threading: threading[policy] });
    const instance = await db.get();
    await db.acquire();
    expect(await db.get()).toBe(instance);
  },
);
