import { inspect as format } from "node:util";
import { describe, expect, it, test, vi } from "vitest";
import {
  access,
  creation,
  deadReference,
  doubleCreate,
  lifetime,
  threading,
} from "../../../src/index.js";
import { settle } from "../../support/async.js";
import { expectError, failure, thrown } from "../../support/errors.js";
import { plainThreadings, world } from "../../support/world.js";

class Account {
  #balance = 0;
  owner = "me";

  get balance() {
    return this.#balance;
  }

  set balance(amount) {
    this.#balance = amount;
  }

  deposit(amount) {
    this.#balance += amount;
    return this;
  }
}

function setUp(options) {
  const all = world();
  const policies = { access: access.forwarding, doubleCreate: doubleCreate.recreate };
  return { ...all, db: all.define("db", { ...policies, ...options }) };
}

const proxyTo = (instance) => setUp({ create: () => instance }).db.get();

describe.each(plainThreadings)("under threading.%s", (_, policy) => {
  it("gives one proxy, which follows the current instance", async () => {
    const { db } = setUp({ threading: policy, create: () => new Account() });
    const proxy = await db.get();
    const { deposit } = proxy;
    expect(deposit(5).balance).toBe(5);
    const others = [await db.create(), await db.get(), db.peek(), (await db.acquire()).value];
    expect(others.map((other) => other === proxy)).toEqual([true, true, true, true]);
    expect(deposit(1).balance).toBe(1);
  });

  it("fails at get() and at a member once it is destroyed", async () => {
    const { db } = setUp({ threading: policy });
    const proxy = await db.create();
    await db.destroy();
    expectError(await failure(db.get), "DEAD_REFERENCE", "db");
    expectError(
      thrown(() => proxy.serial),
      "DEAD_REFERENCE",
      "db",
    );
    expect(format(proxy)).toBe('[singleton "db": destroyed]');
  });

  it("gives the disposer the instance, not the proxy", async () => {
    const [instance, dispose] = [{}, vi.fn()];
    const { db } = setUp({ threading: policy, create: () => instance, dispose });
    await db.create();
    await db.destroy();
    expect(dispose.mock.calls[0][0]).toBe(instance);
  });

  it.each([[1], ["text"], [null], [undefined]])("refuses %s, and disposes it", async (value) => {
    const { db, log } = setUp({ threading: policy, create: () => value });
    expectError(
      await failure(db.create),
      "CONFIGURATION",
      "db",
      "access.forwarding",
      "access.direct",
    );
    await settle();
    expect([db.state, log]).toEqual(["virgin", ["-db"]]);
  });

  it("takes a member's use in a create for a dependency", async () => {
    const { db, define, disposed } = setUp({ threading: policy });
    const proxy = await db.get();
    define("app", { onCreate: () => proxy.serial }).get();
    await db.destroy();
    expect(disposed()).toEqual(["app", "db"]);
  });
});

it("under threading.single creates at the first use of a member, not before", async () => {
  const { db, log } = setUp();
  const proxy = await db.get();
  expect(format(proxy)).toBe('[singleton "db": virgin]');
  expect(proxy[format.custom]()).toBe(format(proxy));
  expect(Object.prototype.toString.call(proxy)).toBe("[object Object]");
  expect([db.peek(), log]).toEqual([undefined, []]);
  expect([proxy.serial, log]).toEqual([1, ["+db"]]);
  expect(format(proxy)).toBe(format({ name: "db", serial: 1, args: [] }));
});

it("under threading.single can be put into a message without creating", () => {
  const { db, log } = setUp();
  for (const options of [{ showProxy: true }, { showHidden: true }]) format(db.get(), options);
  expect(log).toEqual([]);
});

it("is NOT_CREATED at get() for an explicit singleton", () => {
  expectError(thrown(setUp({ creation: creation.explicit }).db.get), "NOT_CREATED", "db");
});

it("under threading.async cannot create at a member, and says so", async () => {
  const { db } = setUp({ threading: threading.async, deadReference: deadReference.phoenix });
  const proxy = await db.get();
  await db.destroy();
  expectError(
    thrown(() => proxy.serial),
    "NOT_CREATED",
    "db",
    "Await get()",
  );
});

it("works with #private fields and instanceof", () => {
  const proxy = proxyTo(new Account());
  proxy.balance = 3;
  expect(proxy.deposit(2) === proxy).toBe(true);
  expect([proxy.balance, proxy instanceof Account, proxy.constructor]).toEqual([5, true, Account]);
  expect(proxy.deposit).toBe(proxy.deposit);
});

it("lets a method be borrowed for another object", () => {
  const proxy = proxyTo(new Account());
  const other = new Account();
  expect(proxy.deposit.call(other, 2)).toBe(other);
  expect([other.balance, proxy.balance]).toEqual([2, 0]);
});

it("works with a Map", () => {
  const proxy = proxyTo(new Map([["a", 1]]));
  proxy.set("b", 2);
  expect([proxy.size, proxy.get("b"), ...proxy]).toEqual([2, 2, ["a", 1], ["b", 2]]);
  expect(Object.prototype.toString.call(proxy)).toBe("[object Map]");
});

it.each([
  [{ a: 1, b: { c: [2] } }],
  [Object.freeze({ a: 1 })],
  [[1, 2]],
  [Object.assign([1], { toJSON: () => "own" })],
  [new Date(0)],
  [new Account()],
])("spreads and serialises as %o does", (instance) => {
  const proxy = proxyTo(instance);
  expect(JSON.stringify(proxy)).toBe(JSON.stringify(instance));
  expect(Object.keys({ ...proxy })).toEqual(Object.keys(instance));
});

it("forwards changes to properties and to the prototype", () => {
  const instance = { a: 1, b: 2 };
  const proxy = proxyTo(instance);
  delete proxy.a;
  Object.defineProperty(proxy, "c", { value: 3, enumerable: true });
  Object.setPrototypeOf(proxy, Account.prototype);
  expect([{ ...instance }, instance instanceof Account]).toEqual([{ b: 2, c: 3 }, true]);
  expect(["a" in proxy, "b" in proxy, Object.hasOwn(proxy, "a")]).toEqual([false, true, false]);
});

it("cannot be frozen, and works on after the attempt", () => {
  const proxy = proxyTo({ a: 1 });
  expect(() => Object.freeze(proxy)).toThrow(TypeError);
  expect({ ...proxy }).toEqual({ a: 1 });
});

it("keeps the members of a function that is a property", () => {
  const proxy = proxyTo({ Account, query: Object.assign(() => 1, { raw: () => 2 }) });
  expect([new proxy.Account() instanceof Account, proxy.query.raw()]).toEqual([true, 2]);
});

test("get() gives the proxy while shutdown waits for a lease", async () => {
  const { registry, define } = world();
  const db = define("db", { access: access.forwarding });
  const lease = db.acquire();
  const done = registry.shutdown();
  expect(db.get().serial).toBe(1);
  lease.release();
  await done;
});

test("a bare get() pins an instance that a lease created", () => {
  const db = world().define("db", { access: access.forwarding, lifetime: lifetime.refCounted() });
  const lease = db.acquire();
  db.get();
  lease.release();
  expect(db.state).toBe("active");
});
