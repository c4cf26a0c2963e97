import { AsyncLocalStorage } from "node:async_hooks";
import { expect, it, onTestFinished, vi } from "vitest";
import { deferred, fakeTime, forever, settle, track } from "../support/async.js";
import { rejection } from "../support/errors.js";
import { freshRealm, mockProcess } from "../support/fresh-realm.js";
import { world } from "../support/world.js";

function spyOnContext(method) {
  const spy = vi.spyOn(AsyncLocalStorage.prototype, method);
  onTestFinished(() => spy.mockRestore());
  return spy;
}

it("uses no async context for synchronous singletons", async () => {
  const run = spyOnContext("run");
  const { define, registry } = world();
  define("db", { onCreate: define("config").get }).get();
  await registry.shutdown();
  expect(run).not.toHaveBeenCalled();
});

it("switches the async context off when the last creation has ended, however it ends", async () => {
  const advance = fakeTime();
  const disable = spyOnContext("disable");
  const { defineGated, defineAsync } = world();
  const [succeeds, fails] = [defineGated("a"), defineGated("b")];
  const hangs = defineAsync("c", { onCreate: forever });
  for (const handle of [succeeds.handle, fails.handle, hangs]) track(handle.get());
  succeeds.gate.resolve();
  fails.gate.reject("refused");
  await settle();
  expect(disable).not.toHaveBeenCalled();
  track(hangs.destroy());
  await advance(5000);
  expect(disable).toHaveBeenCalledTimes(1);
});

it("leaves the user's own async context alone", async () => {
  const request = new AsyncLocalStorage();
  const db = world().defineAsync("db", { create: () => settle().then(() => request.getStore()) });
  const seen = await request.run("mine", async () => [await db.get(), request.getStore()]);
  request.disable();
  expect(seen).toEqual(["mine", "mine"]);
});

it("takes an abort listener's get() for no dependency of the create that caused it", async () => {
  const { define, defineGated, registry } = world();
  const { handle, gate, signals } = defineGated("db");
  const caller = rejection(handle.get());
  signals[0].addEventListener("abort", define("logger").get);
  define("app", { onCreate: () => void handle.destroy() }).get();
  gate.resolve();
  await caller;
  expect(registry.inspect().singletons.flatMap((info) => info.dependencies)).toEqual([]);
});

it("without AsyncLocalStorage, records only the calls before the first await", async () => {
  const { singleton, threading, inspect } = await freshRealm();
  mockProcess().getBuiltinModule = undefined;
  const [early, late, other] = ["early", "late", "other"].map((name) =>
    singleton({ name, create: () => name }),
  );
  const gate = deferred();
  const create = async () => [early.get(), await gate.promise, late.get()];
  const created = singleton({ name: "db", threading: threading.async, create }).get();
  other.get();
  gate.resolve();
  await created;
  expect(
    inspect()
      .singletons.at(-1)
      .dependencies.map(({ name }) => name),
  ).toEqual(["early"]);
});
