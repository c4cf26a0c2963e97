import { describe, expect, it, test } from "vitest";
import { lifetime } from "../../src/index.js";
import { resetAll } from "../../src/testing.js";
import { fakeTime, settle, track } from "../support/async.js";
import { expectError, rejection } from "../support/errors.js";
import { threadings, world } from "../support/world.js";

describe("a keepAlive() on a singleton that has no instance", () => {
  it.each(threadings)(
    "lets its holder create it during shutdown, under %s",
    async (_, threading) => {
      const { define, registry, log } = world();
      const config = define("config");
      const logger = define("logger", { threading, onCreate: config.get });
      config.get();
      const hold = logger.keepAlive();
      const stopped = track(registry.shutdown());
      await settle();
      await logger.get();
      await settle();
      expect([stopped.status, log]).toEqual(["pending", ["+config", "+logger"]]);
      hold.release();
      await settle();
      expect([stopped.status, log.slice(2)]).toEqual(["fulfilled", ["-logger", "-config"]]);
    },
  );

  it("keeps what it declares, against longevity, until it is released", async () => {
    const { define, registry, log } = world();
    const config = define("config", { lifetime: lifetime.longevity(-1) });
    const other = define("other");
    const hold = define("logger", { dependsOn: [config] }).keepAlive();
    config.get();
    other.get();
    expect(registry.inspect().shutdownOrder).toEqual(["config", "other"]);
    const stopped = track(registry.shutdown());
    await settle();
    expect([stopped.status, log]).toEqual(["pending", ["+config", "+other"]]);
    hold.release();
    await settle();
    expect([stopped.status, log.slice(2)]).toEqual(["fulfilled", ["-config", "-other"]]);
  });

  it("is awaited after its dependents, whose disposers may release it", async () => {
    const { define, registry, log } = world();
    const logger = define("logger");
    define("server", { dependsOn: [logger], onDispose: logger.keepAlive().release }).get();
    await registry.shutdown({ timeoutMs: 0 });
    expect(log).toEqual(["+server", "-server"]);
  });

  it("times out, and shutdown goes on", async () => {
    const advance = fakeTime();
    const { define, registry, disposed } = world();
    const config = define("config");
    config.get();
    define("logger", { dependsOn: [config] }).keepAlive();
    const stopped = track(registry.shutdown({ timeoutMs: 100 }));
    await advance(100);
    expect(stopped.error.errors).toHaveLength(1);
    expectError(stopped.error.errors[0], "TIMEOUT", "logger");
    expect(disposed()).toEqual(["config"]);
  });

  it("does not hold up shutdown if the singleton is leaky, nor a dependency's destroy()", async () => {
    const { define, registry, disposed } = world();
    const config = define("config");
    config.get();
    define("logger", { dependsOn: [config], lifetime: lifetime.leaky }).keepAlive();
    await config.destroy({ timeoutMs: 0 });
    await registry.shutdown({ timeoutMs: 0 });
    expect(disposed()).toEqual(["config"]);
  });

  it("leaves nothing behind when it is released", () => {
    const { define, registry, disposed } = world();
    const pool = define("pool", { lifetime: lifetime.refCounted() });
    const hold = define("logger", { dependsOn: [pool] }).keepAlive();
    pool.acquire().release();
    expect(disposed()).toEqual([]);
    hold.release();
    expect([disposed(), registry.inspect().singletons]).toEqual([["pool"], []]);
  });

  it("is dropped by resetAll()", async () => {
    const { define, registry } = world();
    const logger = define("logger");
    logger.keepAlive();
    await resetAll(registry);
    logger.get();
    expect(registry.inspect().singletons).toMatchObject([{ name: "logger", leases: 0 }]);
  });
});

it("resetAll() tells a caller that passed it to a hook how to do that", async () => {
  await expect(resetAll({ task: {} })).rejects.toThrow("() => resetAll()");
});

test("a hold that is never released times out with the remedy", async () => {
  const { registry, define } = world();
  define("job").keepAlive();
  const { errors } = await rejection(registry.shutdown({ timeoutMs: 0 }));
  expectError(errors[0], "TIMEOUT", "job", "Release every lease");
});
