import { runInNewContext } from "node:vm";
import { expect, it, vi } from "vitest";
import {
  createRegistry,
  deadReference,
  doubleCreate,
  lifetime,
  singleton,
} from "../../../src/index.js";
import { settle } from "../../support/async.js";
import { captureStderr, expectError, thrown } from "../../support/errors.js";
import { world } from "../../support/world.js";

it.each([
  ["of this realm", () => Promise.resolve("late")],
  ["of another realm", () => runInNewContext("Promise.resolve('late')")],
  ["of a subclass", () => class extends Promise {}.resolve("late")],
])("refuses a promise %s, and disposes what it gives", async (_, create) => {
  const dispose = vi.fn();
  const db = world().define("db", { create, dispose });
  expectError(thrown(db.get), "CONFIGURATION", "db", "threading.async");
  await settle();
  expect([db.state, dispose.mock.calls]).toEqual(["virgin", [["late"]]]);
});

it("reports the rejection of a promise that it refused", async () => {
  const stderr = captureStderr();
  const reason = new Error("refused");
  thrown(singleton({ registry: createRegistry(), create: () => Promise.reject(reason) }).get);
  await settle();
  expect(stderr.mock.calls).toEqual([[reason]]);
});

it("takes another thenable for a plain value", () => {
  // biome-ignore lint/suspicious/noThenProperty: a query builder is such a value.
  const query = { then: vi.fn() };
  const db = world().define("db", { create: () => query });
  expect(db.get()).toBe(query);
  expect(query.then).not.toHaveBeenCalled();
});

it.each([
  ["a create() after destroy()", {}, (db) => [db.destroy(), db.create()]],
  ["a phoenix", { deadReference: deadReference.phoenix }, (db) => [db.destroy(), db.get()]],
  ["a recreate", { doubleCreate: doubleCreate.recreate }, (db) => db.create()],
  ["the next use of an idle singleton", { lifetime: lifetime.refCounted() }, (db) => db.get()],
])("cannot wait for an async disposer before %s", async (_, options, rebuild) => {
  const { define, log } = world();
  const db = define("db", { ...options, onDispose: settle });
  db.with(() => {});
  expectError(
    thrown(() => rebuild(db)),
    "IN_USE",
    "db",
    "threading.async",
  );
  await settle();
  expect(log).toEqual(["+db", "-db"]);
  expect(db.create().serial).toBe(2);
});
