import { expect, it, onTestFinished } from "vitest";
import { createRegistry, creation, inspect, observe, shutdown, start } from "../../src/index.js";
import { resetAll } from "../../src/testing.js";
import { settle } from "../support/async.js";
import { expectError, rejection, thrown } from "../support/errors.js";
import { world } from "../support/world.js";

it("start(), inspect(), observe(), shutdown() and resetAll() act on the default registry", async () => {
  const { define, log } = world();
  const events = [];
  onTestFinished(observe(({ type }) => events.push(type)));
  const db = define("db", { registry: undefined, creation: creation.eager });
  define("foreign").get();
  await start();
  expect(inspect().shutdownOrder).toEqual(["db"]);
  expect((await rejection(shutdown({ timeoutMs: -1 }))).code).toBe("CONFIGURATION");
  await shutdown();
  expect([log, events]).toEqual([
    ["+foreign", "+db", "-db"],
    ["created", "disposed"],
  ]);
  await resetAll();
  expect(db.state).toBe("virgin");
});

it("a registry shuts down at the end of `await using`", async () => {
  const { define, registry, log } = world();
  define("db", { onDispose: settle }).get();
  await registry[Symbol.asyncDispose]();
  expect(log).toEqual(["+db", "-db"]);
  expectError(thrown(define("late").get), "SHUT_DOWN", "late");
});

it("a registry's shutdown leaves another registry open", async () => {
  const [first, second] = [world(), world()];
  await first.registry.shutdown();
  expect(second.define("db").get().serial).toBe(1);
});

it("two registries that depend on each other shut down together in order", async () => {
  const { define, registry, disposed } = world();
  const other = createRegistry();
  const config = define("config", { onDispose: settle });
  const db = define("db", { registry: other, onCreate: config.get, onDispose: settle });
  define("app", { onCreate: db.get, onDispose: settle }).get();
  await Promise.all([registry.shutdown(), other.shutdown()]);
  expect([disposed(), db.state]).toEqual([["app", "db", "config"], "destroyed"]);
});
