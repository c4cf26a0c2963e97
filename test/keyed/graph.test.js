import { describe, expect, it } from "vitest";
import { createRegistry, invalidate, lifetime, singleton, threading } from "../../src/index.js";
import { override, resetAll } from "../../src/testing.js";
import { deferred, settle } from "../support/async.js";
import { expectError, thrown } from "../support/errors.js";
import { crowd, setUp } from "./families.js";

describe("a family in dependsOn", () => {
  it("outlasts the dependent at shutdown, with the keys that came later", async () => {
    const { family, define, registry, log } = setUp();
    family("early").get();
    define("server", { dependsOn: [family] }).get();
    family("late").get();
    expect(registry.inspect().shutdownOrder).toEqual(["server", "db", "db"]);
    await registry.shutdown();
    expect(log.slice(3)).toEqual(["-server", "-late", "-early"]);
  });

  it("serves new keys while the dependent drains", async () => {
    const { family, define, registry, log } = setUp({ threading: threading.async });
    const drained = deferred();
    define("server", { dependsOn: () => [family], dispose: () => drained.promise }).get();
    const done = registry.shutdown();
    await family("a").with(settle);
    expect(log).toEqual(["+server", "+a"]);
    drained.resolve();
    await done;
    expect(log).toEqual(["+server", "+a", "-a"]);
  });

  it("lets keys idle, be evicted, destroyed and invalidated, and the dependent stays", async () => {
    const { family, define, log } = setUp({ max: 1, lifetime: lifetime.refCounted() });
    define("server", { dependsOn: [family] }).get();
    family("idle").with(() => {});
    expect(family.keys()).toEqual([]);
    family("evicted").get();
    await family("destroyed").get();
    await family("destroyed").destroy();
    family("broken").get();
    invalidate(family("broken"));
    expect(log.join(" ")).toBe(
      "+server +idle -idle +evicted -evicted +destroyed -destroyed +broken -broken",
    );
  });

  it("is a cycle if a key uses that dependent", () => {
    const { family, define } = setUp({ onCreate: () => server.get() });
    const server = define("server", { dependsOn: [family] });
    server.get();
    expect(thrown(family("a").get).code).toBe("CIRCULAR_DEPENDENCY");
  });

  it("has to be in a list", () => {
    const { family, define } = setUp();
    const error = thrown(() => define("server", { dependsOn: family }));
    expectError(error, "CONFIGURATION", "server", "an array of handles");
  });
});

it("keeps what the family declares until its last key has gone", async () => {
  const registry = createRegistry();
  const config = singleton({ registry, lifetime: lifetime.refCounted(), create: () => ({}) });
  const { family } = setUp({ registry, dependsOn: [config] });
  family("a").get();
  family("b").get();
  config.with(() => {});
  await family("a").destroy();
  expect(config.state).toBe("active");
  await family("b").destroy();
  expect(config.state).toBe("virgin");
});

it("disposes the keys that used a destroyed singleton", async () => {
  const { family, define } = setUp({ onCreate: (key) => key === "a" && config.get() });
  const config = define("config");
  family("a").get();
  family("b").get();
  await config.destroy();
  expect(family.keys()).toEqual(["b"]);
});

it("lets one key depend on another", async () => {
  const { family, log } = setUp({ onCreate: (key) => key === "child" && family("parent").get() });
  family("child").get();
  await family("parent").destroy();
  expect(log).toEqual(["+child", "+parent", "-child", "-parent"]);
});

it("orders a key's declared dependent also if the key is created later", async () => {
  const { family, define, registry, log } = setUp();
  const crowded = crowd(family);
  define("user", { dependsOn: [family("a")] }).get();
  family("a").get();
  await registry.shutdown();
  expect(log).toEqual(["+user", "+a", "-user", "-a"]);
  expect(crowded[0].state).toBe("virgin");
});

it("overrides one key, and resetAll() clears all", async () => {
  const { family, registry, log } = setUp();
  crowd(family);
  const fake = {};
  await override(family("a"), fake);
  expect(family("a").get()).toBe(fake);
  expect(family("b").get().key).toBe("b");
  await resetAll(registry);
  expect(family.keys()).toEqual([]);
  family("a").get();
  expect(log).toEqual(["+b", "-b", "+a"]);
});

it("creates no key at start()", async () => {
  const { family, define, registry, log } = setUp();
  define("server", { dependsOn: [family] }).get();
  await registry.start();
  expect(log).toEqual(["+server"]);
});
