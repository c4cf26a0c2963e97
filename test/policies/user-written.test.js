import { expect, it } from "vitest";
import { SingletonError } from "../../src/index.js";
import { deferred, settle } from "../support/async.js";
import { expectError, rejection, thrown } from "../support/errors.js";
import { world } from "../support/world.js";

it("creation: refuses to create during shutdown", async () => {
  const notDuringShutdown = {
    axis: "creation",
    eager: false,
    beforeCreate(slot) {
      if (slot.shuttingDown) throw new SingletonError("SHUT_DOWN", slot.name, "is not wanted now.");
    },
  };
  const { define, registry, log } = world();
  const cache = define("cache", { creation: notDuringShutdown });
  define("db", { creation: notDuringShutdown, onDispose: cache.get }).get();
  const { errors } = await rejection(registry.shutdown());
  expectError(errors[0].cause, "SHUT_DOWN", "cache", "is not wanted now");
  expect(log).toEqual(["+db", "-db"]);
});

it("lifetime: goes when it is idle for the second time", () => {
  const twoUses = {
    axis: "lifetime",
    longevity: 0,
    onIdle(slot) {
      if (++slot.memo("twoUses", () => ({ count: 0 })).count % 2 === 0) slot.reset();
    },
  };
  const db = world().define("db", { lifetime: twoUses });
  expect([1, 2, 3, 4, 5].map(() => db.with(({ serial }) => serial))).toEqual([1, 1, 2, 2, 3]);
});

it("threading: holds a permit for as long as the instance lives, and counts calls", async () => {
  const { define, log } = world();
  const permit = deferred();
  const permitted = {
    axis: "threading",
    waits: true,
    async provide(build) {
      await permit.promise;
      const { value, dispose } = await build();
      return { value, dispose: async () => [await dispose(), log.push("permit returned")] };
    },
    wrap: (slot) => ({
      get() {
        log.push("get");
        return slot.get();
      },
    }),
  };
  const db = define("db", { threading: permitted });
  const first = db.get();
  await settle();
  expect([db.state, log]).toEqual(["creating", ["get"]]);
  permit.resolve();
  expect([await first, await db.get(), await db.get()]).toEqual(Array(3).fill(db.peek()));
  await db.destroy();
  expect(log).toEqual(["get", "+db", "get", "get", "-db", "permit returned"]);
});

it("doubleCreate: recreates only what is unhealthy", () => {
  const healing = {
    axis: "doubleCreate",
    onDoubleCreate: (slot) => (slot.peek().broken ? "recreate" : "reuse"),
  };
  const db = world().define("db", { doubleCreate: healing });
  expect([db.create().serial, db.create().serial]).toEqual([1, 1]);
  db.get().broken = true;
  expect(db.create().serial).toBe(2);
});

it("doubleDestroy: warns and goes on", async () => {
  const warning = {
    axis: "doubleDestroy",
    onDoubleDestroy(slot) {
      slot.report(`${slot.name} is ${slot.state}`);
      return "ignore";
    },
  };
  const { define, reported } = world();
  const db = define("db", { doubleDestroy: warning });
  db.get();
  await db.destroy();
  await db.destroy();
  expect(reported).toEqual(["db is destroyed"]);
});

it("deadReference: rises once, and not after shutdown", async () => {
  class SecondChance {
    axis = "deadReference";
    #used = new Set();

    onDeadReference(slot, error) {
      if (this.#used.has(slot)) throw error;
      this.#used.add(slot);
    }
  }
  const { define, registry } = world();
  const [db, cache] = ["db", "cache"].map((name) =>
    define(name, { deadReference: new SecondChance() }),
  );
  db.get();
  await db.destroy();
  expect([db.get().serial, cache.get().serial]).toEqual([2, 1]);
  await registry.shutdown();
  expectError(thrown(db.get), "DEAD_REFERENCE", "db");
  expectError(thrown(cache.get), "SHUT_DOWN", "cache");
});

it("access: revokes every reference when the instance goes", async () => {
  const revocable = {
    axis: "access",
    expose(instance, slot) {
      const { proxy, revoke } = Proxy.revocable(instance, {});
      queueMicrotask(() => slot.onDispose(revoke));
      return proxy;
    },
  };
  const names = [];
  const db = world().define("db", { access: revocable, onDispose: ({ name }) => names.push(name) });
  const reference = db.get();
  await settle();
  expect([reference.serial, db.get() === reference]).toEqual([1, true]);
  await db.destroy();
  expect([thrown(() => reference.serial).name, names]).toEqual(["TypeError", ["db"]]);
});

it("scope: shares an instance among the definitions for one tenant", () => {
  const tenant = (key) => ({ axis: "scope", needsName: false, key: () => key });
  const { define } = world();
  const [first, second] = [{}, {}];
  const [a, b, c] = [first, first, second].map((key) =>
    define(undefined, { scope: tenant(key) }).get(),
  );
  expect([a === b, a === c]).toEqual([true, false]);
});
