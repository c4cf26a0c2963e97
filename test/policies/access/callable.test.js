import { expect, it } from "vitest";
import { access, doubleCreate } from "../../../src/index.js";
import { expectError, thrown } from "../../support/errors.js";
import { world } from "../../support/world.js";

function setUp(create) {
  const policies = { access: access.callable, doubleCreate: doubleCreate.recreate };
  return world().define("sql", { ...policies, create });
}

it("forwards calls and members to the current function, created at the first call", () => {
  const sql = setUp((_, version = 1) =>
    Object.assign((parts, ...values) => [version, parts.join("?"), values], { version }),
  );
  const proxy = sql.get();
  expect([typeof proxy, sql.state]).toEqual(["function", "virgin"]);
  expect(proxy`select ${7}`).toEqual([1, "select ?", [7]]);
  expect(sql.create(2) === proxy).toBe(true);
  expect([proxy`end`, proxy.version, { ...proxy }]).toEqual([[2, "end", []], 2, { version: 2 }]);
});

it("passes on this, and works with call() and bind()", () => {
  const proxy = setUp(
    () =>
      function add(amount) {
        return this.base + amount;
      },
  ).get();
  const self = { base: 1, proxy };
  expect([self.proxy(1), proxy.call(self, 2), proxy.bind(self)(3)]).toEqual([2, 3, 4]);
  expect([proxy.name, proxy.length]).toEqual(["add", 1]);
});

it("keeps following the current function after bind()", () => {
  const sql = setUp(
    (_, version = 1) =>
      () =>
        version,
  );
  const bound = sql.get().bind(undefined);
  sql.create(2);
  expect(bound()).toBe(2);
});

it("constructs and can be extended when the instance is a class", () => {
  class Model {
    constructor(id) {
      Object.assign(this, { id, target: new.target });
    }
  }
  const Forwarded = setUp(() => Model).get();
  class User extends Forwarded {}
  expect(new Forwarded(1).target === Model).toBe(true);
  expect([new User(2).id, new User().target === User, new User() instanceof Forwarded]).toEqual([
    2,
    true,
    true,
  ]);
});

it("refuses an instance that is no function", () => {
  const sql = setUp(() => ({}));
  expectError(thrown(sql.get()), "CONFIGURATION", "sql", "access.callable", "access.forwarding");
});
