import { describe, expect, it, test } from "vitest";
import { deadReference } from "../../src/index.js";
import { deferred, settle } from "../support/async.js";
import { expectError, failure, rejection, thrown } from "../support/errors.js";
import { threadings, world } from "../support/world.js";

describe.each(threadings)("under threading.%s", (_, policy) => {
  it("fail refuses every use, every time, until create()", async () => {
    const db = world().define("db", { threading: policy, deadReference: deadReference.fail });
    await db.get();
    await db.get();
    await db.destroy();
    for (const call of [db.get, db.get, db.acquire, db.keepAlive, () => db.with(() => {})]) {
      expectError(
        await failure(call),
        "DEAD_REFERENCE",
        "db",
        "create() again",
        "deadReference.phoenix",
      );
    }
    expect(await db.create()).toBe(await db.get());
  });

  it("phoenix is created again, also after shutdown, and disposed again", async () => {
    const { define, registry, log } = world();
    const db = define("db", { threading: policy, deadReference: deadReference.phoenix });
    for (const end of [db.destroy, registry.shutdown, registry.shutdown]) {
      await db.get();
      await end();
      db.keepAlive().release();
      expect([db.state, log.splice(0)]).toEqual(["destroyed", ["+db", "-db"]]);
    }
  });
});

it("fail does not advise create() after shutdown", async () => {
  const { define, registry } = world();
  const db = define("db");
  db.get();
  await registry.shutdown();
  expectError(thrown(db.get), "DEAD_REFERENCE", "db", "Finish using it before shutdown()");
});

it("phoenix rises only when its last disposal has ended", async () => {
  const { defineAsync, log } = world();
  const gate = deferred();
  const db = defineAsync("db", {
    deadReference: deadReference.phoenix,
    onDispose: () => gate.promise,
  });
  await db.get();
  db.destroy();
  const revived = db.get();
  await settle();
  expect(log).toEqual(["+db", "-db"]);
  gate.resolve();
  expect((await revived).serial).toBe(2);
});

it("phoenix whose revival a shutdown abandons is not advised to be a phoenix", async () => {
  const { defineAsync, registry, log } = world();
  const db = defineAsync("db", { deadReference: deadReference.phoenix, onDispose: settle });
  await db.get();
  const ended = registry.shutdown();
  expectError(
    await rejection(db.get()),
    "SHUT_DOWN",
    "db",
    "Use it again when shutdown() has ended",
  );
  await ended;
  expect(log).toEqual(["+db", "-db", "+db", "-db"]);
  expect((await db.get()).serial).toBe(3);
});

it("phoenix does not revive a dependency that is none", async () => {
  const { define, registry } = world();
  const config = define("config");
  const logger = define("logger", { deadReference: deadReference.phoenix, onCreate: config.get });
  logger.get();
  await registry.shutdown();
  expectError(thrown(logger.get), "DEAD_REFERENCE", "config");
});

test("a disposer can wait for a phoenix that an unrelated destroy() is disposing", async () => {
  const { defineAsync } = world();
  const closing = deferred();
  const log = defineAsync("log", {
    deadReference: deadReference.phoenix,
    onDispose: () => closing.promise,
  });
  let revived;
  const db = defineAsync("db", {
    async onDispose() {
      revived = await log.get();
    },
  });
  await Promise.all([log.get(), db.get()]);
  const done = Promise.all([log.destroy(), db.destroy()]);
  closing.resolve();
  await done;
  expect(revived.serial).toBe(2);
});
