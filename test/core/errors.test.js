import { describe, expect, it, test, vi } from "vitest";
import { SingletonError } from "../../src/index.js";
import { expectError, rejection, thrown } from "../support/errors.js";
import { world } from "../support/world.js";

it("is an Error with a code and the singleton's name", () => {
  const error = new SingletonError("IN_USE", "db", "is busy.");
  expect(error).toBeInstanceOf(Error);
  expect({ ...error }).toEqual({ name: "SingletonError", code: "IN_USE", singleton: "db" });
  expect(error.message).toBe('"db" is busy.');
  expect(["cause" in error, "path" in error]).toEqual([false, false]);
});

it("recognises the errors of another copy of the library", async () => {
  vi.resetModules();
  const { SingletonError: Other } = await import("../../src/index.js");
  expect(Other).not.toBe(SingletonError);
  expect(new Other("IN_USE", "db", "is busy.") instanceof SingletonError).toBe(true);
});

it.each([[null], [undefined], ["text"], [Object.assign(new Error(), { code: "IN_USE" })]])(
  "does not take %s for one",
  (value) => {
    expect(value instanceof SingletonError).toBe(false);
  },
);

it("keeps the usual instanceof for a subclass", () => {
  class Busy extends SingletonError {}
  const [busy, plain] = [Busy, SingletonError].map((Class) => new Class("IN_USE", "db", ""));
  expect([busy instanceof Busy, busy instanceof SingletonError]).toEqual([true, true]);
  expect(plain instanceof Busy).toBe(false);
});

it.each([
  [new Error("stuck"), "stuck"],
  ["stuck", '"stuck"'],
  [undefined, "undefined"],
  [Symbol("stuck"), "Symbol(stuck)"],
  [Object.create(null), "a value of type object"],
])("shows what a disposer threw in the message (%#)", async (cause, text) => {
  const db = world().define("db", { onDispose: () => Promise.reject(cause) });
  db.get();
  const { message, errors } = await rejection(db.destroy());
  expect(message).toBe(`Destroying "db" failed:\n  "db" failed in its disposer: ${text}`);
  expect(errors[0].cause).toBe(cause);
});

test("the mark by which other versions recognise an error stays the same", () => {
  const mark = Symbol.for("policy-singleton.error");
  expect(mark in new SingletonError("TIMEOUT", "db", "waited.")).toBe(true);
  expect({ [mark]: true }).toBeInstanceOf(SingletonError);
});

describe("the remedy fits the moment", () => {
  it("while shutdown waits for a keepAlive()", async () => {
    const { registry, define } = world();
    const log = define("log");
    log.get();
    await log.destroy();
    const hold = define("job").keepAlive();
    const done = registry.shutdown();
    expectError(thrown(log.get), "DEAD_REFERENCE", "log", "dependsOn of what uses it");
    hold.release();
    await done;
  });

  it("in another singleton's disposer, and in its own", async () => {
    const { registry, define } = world();
    const errors = [];
    const useLog = () => errors.push(thrown(log.get));
    const log = define("log", { onDispose: useLog });
    define("db", { onDispose: useLog }).get();
    log.get();
    await registry.shutdown();
    expect(errors[0].message).not.toContain("log's dependsOn");
    expectError(errors[1], "DEAD_REFERENCE", "log", "used it. Add it to db's dependsOn.");
  });

  it("after shutdown", async () => {
    const { registry, define } = world();
    await registry.shutdown();
    expectError(thrown(define("db").get), "SHUT_DOWN", "db", "before shutdown()", "phoenix");
  });
});
