import { describe, expect, it } from "vitest";
import { lifetime } from "../../src/index.js";
import { expectError, thrown } from "../support/errors.js";
import { world } from "../support/world.js";

it.each([[Number.NaN], ["1"], [undefined]])("longevity refuses %s", (n) => {
  const error = thrown(() => lifetime.longevity(n));
  expectError(error, "CONFIGURATION", "lifetime.longevity()", "a number other than NaN");
});

it("automatic outlasts its leases and dependents", async () => {
  const { define } = world();
  const config = define("config");
  const db = define("db", { onCreate: () => config.with(() => {}) });
  db.get();
  await db.destroy();
  expect(config.state).toBe("active");
});

describe("leaky", () => {
  const leaky = { lifetime: lifetime.leaky };

  it("is skipped by shutdown, leases and all, and stays usable", async () => {
    const { define, registry, log } = world();
    const logger = define("logger", leaky);
    const { value } = logger.acquire();
    await registry.shutdown();
    expect(logger.get()).toBe(value);
    expect(logger.with((instance) => instance)).toBe(value);
    expect(log).toEqual(["+logger"]);
  });

  it("can be created after shutdown, and destroyed by name", async () => {
    const { define, registry, log } = world();
    const logger = define("logger", leaky);
    await registry.shutdown();
    logger.get();
    await logger.destroy();
    expect(log).toEqual(["+logger", "-logger"]);
    expectError(thrown(logger.get), "DEAD_REFERENCE", "logger");
  });

  it("does not keep its dependencies past shutdown, but keeps them for its dependents", async () => {
    const { define, registry, disposed } = world();
    const config = define("config", { lifetime: lifetime.longevity(-1) });
    const logger = define("logger", { ...leaky, onCreate: config.get });
    define("db", { onCreate: logger.get }).get();
    await registry.shutdown();
    expect([disposed(), logger.state]).toEqual([["db", "config"], "active"]);
  });

  it("goes before a dependency that is destroyed outside shutdown", async () => {
    const { define, disposed } = world();
    const config = define("config");
    define("logger", { ...leaky, onCreate: config.get }).get();
    await config.destroy();
    expect(disposed()).toEqual(["logger", "config"]);
  });

  it("goes on being created during shutdown", async () => {
    const { defineGated, registry } = world();
    const { handle, gate, signals } = defineGated("logger", leaky);
    const created = handle.get();
    await registry.shutdown();
    gate.resolve();
    expect([(await created).serial, signals[0].aborted]).toEqual([1, false]);
  });
});
