import { expect, it, test, vi } from "vitest";
import { access, createRegistry, creation, lifetime } from "../../src/index.js";
import { override } from "../../src/testing.js";
import { settle, track } from "../support/async.js";
import { expectError, rejection } from "../support/errors.js";
import { world } from "../support/world.js";

const eager = { creation: creation.eager };

it("creates the eager singletons only, and each once", async () => {
  const { define, registry, log } = world();
  define("a", { ...eager, dependsOn: [define("lazy")] });
  define("b", eager).get();
  define("explicit", { creation: creation.explicit });
  expect(log).toEqual(["+b"]);
  await expect(registry.start()).resolves.toBeUndefined();
  await registry.start();
  expect(log).toEqual(["+b", "+a"]);
});

it("creates independent singletons concurrently", async () => {
  const { defineGated, registry } = world();
  const both = [defineGated("a", eager), defineGated("b", eager)];
  const started = track(registry.start());
  await settle();
  expect(both.map(({ handle }) => handle.state)).toEqual(["creating", "creating"]);
  both[0].gate.resolve();
  await settle();
  expect(started.status).toBe("pending");
  both[1].gate.resolve();
  await settle();
  expect(started.status).toBe("fulfilled");
});

it("creates an eager dependency first, also through a lazy one", async () => {
  const { define, defineAsync, registry, log } = world();
  define("app", { ...eager, dependsOn: () => [define("lazy", { dependsOn: [db] })] });
  const db = defineAsync("db", { ...eager, onCreate: settle });
  await registry.start();
  expect(log).toEqual(["+db", "+app"]);
});

it("lets the others settle after a failure, and leaves them to shutdown()", async () => {
  const { defineAsync, defineGated, registry, log } = world();
  const reason = new Error("refused");
  defineAsync("broken", { ...eager, onCreate: () => Promise.reject(reason) });
  const { gate } = defineGated("slow", eager);
  const started = track(registry.start());
  await settle();
  expect(started.status).toBe("pending");
  gate.resolve();
  await settle();
  expect(started.error).toBeInstanceOf(AggregateError);
  expect(started.error.errors).toEqual([reason]);
  expect(started.error.message).toContain('"broken"');
  await registry.shutdown();
  expect(log).toEqual(["+slow", "-slow"]);
});

it("tries a failed singleton again at the next start()", async () => {
  const { define, registry } = world();
  const onCreate = vi.fn().mockImplementationOnce(() => {
    throw new Error("refused");
  });
  const db = define("db", { ...eager, onCreate });
  await rejection(registry.start());
  await registry.start();
  expect(db.state).toBe("active");
});

it("rejects a declared cycle before any create runs", async () => {
  const { define, registry, log } = world();
  define("fine", eager);
  const a = define("a", { ...eager, dependsOn: () => [b] });
  const b = define("b", { dependsOn: [a] });
  expect((await rejection(registry.start())).path).toEqual(["a", "b", "a"]);
  expect(log).toEqual([]);
});

it("fails after shutdown", async () => {
  const { define, registry } = world();
  define("db", eager);
  await registry.shutdown();
  expectError((await rejection(registry.start())).errors[0], "SHUT_DOWN", "db");
});

it("creates an eager singleton whose get() would only give a proxy", async () => {
  const { define, registry, log } = world();
  define("db", { ...eager, access: access.forwarding });
  await registry.start();
  expect(log).toEqual(["+db"]);
});

it("does not pin a refCounted singleton", async () => {
  const { define, registry, log } = world();
  const db = define("db", { ...eager, lifetime: lifetime.refCounted() });
  await registry.start();
  expect(log).toEqual(["+db"]);
  db.acquire().release();
  expect(log).toEqual(["+db", "-db"]);
});

it("begins no further creation once shutdown has begun", async () => {
  const { define, defineGated, registry, log } = world();
  const { handle: db, gate } = defineGated("db", eager);
  define("server", { ...eager, dependsOn: [db] });
  const started = rejection(registry.start());
  const ended = registry.shutdown();
  await settle();
  gate.resolve();
  await ended;
  expectError((await started).errors[0], "SHUT_DOWN", "db");
  expect(log).toEqual(["+db", "-db"]);
});

it("leaves alone an eager singleton that is overridden, or of another registry", async () => {
  const { define, registry, log } = world();
  const foreign = define("foreign", { ...eager, registry: createRegistry() });
  define("app", { ...eager, dependsOn: [foreign] });
  await override(define("db", eager), {});
  await registry.start();
  expect(log).toEqual(["+app"]);
});

test("start() does not await a synchronous instance that happens to be thenable", async () => {
  const { registry, define } = world();
  const then = vi.fn((resolve) => resolve());
  const query = define("query", { creation: creation.eager, create: () => ({ then }) });
  await registry.start();
  expect(query.state).toBe("active");
  expect(then).not.toHaveBeenCalled();
});
