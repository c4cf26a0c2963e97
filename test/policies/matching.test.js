import { isDeepStrictEqual } from "node:util";
import { runInNewContext } from "node:vm";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import {
  category,
  doubleCreate,
  invalidate,
  refresh,
  Singleton,
  scope,
  singletonOf,
} from "../../src/index.js";
import { expectError, failure, rejection, thrown } from "../support/errors.js";
import { threadings, uniqueName, world } from "../support/world.js";

const matching = category({ doubleCreate: doubleCreate.matching });

/** Where a second `create()` says that its arguments differ, or `undefined` if it is served. */
function differenceOf(first, second) {
  const db = world().define("db", matching);
  const instance = db.create(...first);
  let error;
  try {
    if (db.create(...second) === instance) return undefined;
  } catch (caught) {
    error = caught;
  }
  expectError(error, "DOUBLE_CREATE", "db", "destroy()");
  return /differ in (.*)\. Pass/.exec(error.message)[1];
}

const nested = (depth, leaf) => Array.from({ length: depth }).reduce((next) => ({ next }), leaf);

function ring(...labels) {
  const nodes = labels.map((label) => ({ label }));
  for (const [index, node] of nodes.entries()) node.next = nodes[(index + 1) % nodes.length];
  return nodes[0];
}

const symbol = Symbol("key");
const date = new Date(0);

describe("doubleCreate.matching", () => {
  it.each([
    ["no arguments", [], []],
    ["primitives", ["a", 1n, null, Number.NaN, 0], ["a", 1n, null, Number.NaN, -0]],
    ["an argument left out and undefined", ["a"], ["a", undefined]],
    ["members in another order", [{ a: [1, { b: 2 }], c: 3 }], [{ c: 3, a: [1, { b: 2 }] }]],
    ["the same object of a class", [{ date }], [{ date }]],
    ["an object with no prototype", [{ __proto__: null, a: 1 }], [{ a: 1 }]],
    ["objects of another realm", [runInNewContext("({ a: [1] })")], [{ a: [1] }]],
    ["a hidden member", [Object.defineProperty({}, "id", { value: 1 })], [{}]],
    ["cycles", [ring("a", "b")], [ring("a", "b", "a", "b")]],
  ])("takes %s as equal", (_, first, second) => {
    expect([differenceOf(first, second), differenceOf(second, first)]).toEqual([
      undefined,
      undefined,
    ]);
  });

  it.each([
    ["argument 1", [1], ["1"]],
    ["argument 2", ["a"], ["a", null]],
    ["argument 1", [[]], [{}]],
    ["argument 1", [new Date(0)], [new Date(0)]],
    ["argument 1", [new Map()], [new Map()]],
    ["argument 1", [() => {}], [() => {}]],
    ["argument 1", [Object.create({ a: 1 })], [Object.create({ a: 2 })]],
    ["argument 1, at .a", [{}], [{ a: undefined }]],
    ["argument 1, at .toString", [{}], [{ toString: Object.prototype.toString }]],
    ["argument 1, at .length", [[1]], [[1, 2]]],
    ["argument 1, at .hosts[1].port", [{ hosts: [0, { port: 1 }] }], [{ hosts: [0, { port: 2 }] }]],
    ['argument 1, at ["x-key"]', [{ "x-key": 1 }], [{ "x-key": 2 }]],
    ["argument 1, at [Symbol(key)]", [{ [symbol]: 1 }], [{ [symbol]: 2 }]],
    ["argument 1, at .next.next.label", [ring("a", "b")], [ring("a", "b", "c")]],
  ])("says that they differ in %s (%#)", (place, first, second) => {
    expect([differenceOf(first, second), differenceOf(second, first)]).toEqual([place, place]);
  });

  it("compares arguments of any depth, and keeps its message short", () => {
    expect(differenceOf([nested(50_000, 1)], [nested(50_000, 1)])).toBeUndefined();
    const steps = ".next".repeat(6);
    expect(differenceOf([nested(50_000, 1)], [nested(50_000, 2)])).toBe(
      `argument 1, at ${steps} ... ${steps}`,
    );
  });

  it("compares a part that is reached in many ways once", () => {
    const shared = () => Array.from({ length: 200 }).reduce((part) => [part, part], 1);
    expect(differenceOf([shared()], [shared()])).toBeUndefined();
  });

  it("agrees with Node's deep equality on JSON", () => {
    const { value } = fc.letrec((tie) => ({
      value: fc.oneof(
        { maxDepth: 3 },
        fc.constantFrom(1, null),
        fc.array(tie("value"), { maxLength: 2 }),
        fc.dictionary(fc.constantFrom("a", "0"), tie("value"), { noNullPrototype: true }),
      ),
    }));
    fc.assert(
      fc.property(value, value, (a, b) => {
        expect(differenceOf([a], [structuredClone(a)])).toBeUndefined();
        expect(!differenceOf([a], [b])).toBe(isDeepStrictEqual(a, b));
      }),
    );
  });

  it("shows no value anywhere in the error", () => {
    const db = world().define("db", matching);
    db.create({ user: "ada", password: "hunter2" });
    const error = thrown(() => db.create({ user: "ada", password: "hunter3" }));
    expect(error.message).toContain(".password");
    expect(JSON.stringify(error, Object.getOwnPropertyNames(error))).not.toMatch(/hunter|\bada\b/);
  });

  it.each(threadings)("keeps the arguments through a replacement: %s", async (_, threading) => {
    const db = world().define("db", { ...matching, threading });
    await db.create("a");
    await refresh(db);
    await db.create("a");
    expectError(await failure(() => db.create("b")), "DOUBLE_CREATE", "db");
    expect(await db.with(({ serial }) => serial)).toBe(2);
    invalidate(db);
    await db.create("b");
    expectError(await failure(() => db.create("a")), "DOUBLE_CREATE", "db");
  });

  it("compares with a creation in flight, and leaves it alone", async () => {
    const { handle, gate } = world().defineGated("db", matching);
    const calls = [handle.create({ a: 1 }), handle.create({ a: 1 })];
    expectError(await rejection(handle.create({ a: 2 })), "DOUBLE_CREATE", "db");
    gate.resolve();
    expect(await calls[0]).toBe(await calls[1]);
  });

  it("takes an instance that get() created as made from no arguments", () => {
    const db = world().define("db", matching);
    expect(db.get()).toBe(db.create());
    expectError(
      thrown(() => db.create("a")),
      "DOUBLE_CREATE",
      "db",
    );
  });

  it("compares across a hot reload", () => {
    const { define } = world();
    const options = { ...matching, name: uniqueName(), scope: scope.global };
    const instance = define("db", options).create({ a: 1 });
    expect(define("db", options).create({ a: 1 })).toBe(instance);
    expect(thrown(() => define("db", options).create({ a: 2 })).code).toBe("DOUBLE_CREATE");
  });

  it("compares the arguments of a constructor", () => {
    const options = { ...matching, registry: world().registry };
    for (const handle of [class extends Singleton(options) {}, singletonOf(class {}, options)]) {
      expect(handle.create([1])).toBe(handle.create([1]));
      expect(thrown(() => handle.create([2])).code).toBe("DOUBLE_CREATE");
    }
  });
});
