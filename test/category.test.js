import { expect, it } from "vitest";
import { category, lifetime, scope, singleton, threading } from "../src/index.js";
import { expectError, thrown } from "./support/errors.js";
import { world } from "./support/world.js";

it("is a frozen copy that is used and derived by spreading", async () => {
  const { define, registry } = world();
  const given = { threading: threading.async, lifetime: lifetime.longevity(1), registry };
  const service = category(given);
  expect([Object.isFrozen(service), Object.isFrozen(given)]).toEqual([true, false]);
  const derived = category({ ...service, lifetime: lifetime.leaky, access: undefined });
  await define("db", derived).get();
  expect(registry.inspect().singletons[0].policies).toMatchObject({
    threading: "async",
    lifetime: "leaky",
    access: "direct",
  });
  expect(service).toEqual(given);
});

it("may hold a scope whose name comes with each definition", () => {
  const shared = category({ scope: scope.global });
  expectError(
    thrown(() => singleton({ ...shared, create: () => 1 })),
    "CONFIGURATION",
    "unnamed",
    "name",
  );
});

it.each([
  [undefined, "its argument to be an object"],
  [{ lifeTime: lifetime.leaky }, 'unknown option "lifeTime"'],
  [{ name: "db" }, "access, scope, registry."],
  [{ lifetime: "leaky" }, "lifetime to be a policy"],
  [{ lifetime: lifetime.longevity }, "call a function"],
  [{ creation: lifetime.leaky }, "Move it to the lifetime option"],
  [{ registry: {} }, "createRegistry()"],
])("refuses a mistake (%#)", (policies, advice) => {
  expectError(
    thrown(() => category(policies)),
    "CONFIGURATION",
    "category()",
    advice,
  );
});
