import { expect, it, vi } from "vitest";
import { creation, lifetime, scope } from "../../src/index.js";
import { override } from "../../src/testing.js";
import { fakeTime } from "../support/async.js";
import { uniqueName, world } from "../support/world.js";

const defaultPolicies = {
  creation: "lazy",
  lifetime: "automatic",
  threading: "single",
  doubleCreate: "reuse",
  doubleDestroy: "ignore",
  deadReference: "fail",
  access: "direct",
  scope: "module",
};

const states = (registry) =>
  registry.inspect().singletons.map(({ name, state }) => `${name} ${state}`);

it("gives plain data for each singleton, and the shutdown order", () => {
  fakeTime();
  vi.advanceTimersByTime(1);
  const { define, registry } = world();
  const logger = define("logger", { lifetime: lifetime.longevity(10) });
  const db = define("db", { dependsOn: [logger], onCreate: () => vi.advanceTimersByTime(25) });
  db.acquire();
  db.keepAlive();
  const inspection = registry.inspect();
  const [{ id }] = inspection.singletons;
  expect(inspection).toStrictEqual({
    singletons: [
      {
        id,
        name: "logger",
        state: "virgin",
        policies: { ...defaultPolicies, lifetime: "longevity(10)" },
        dependencies: [],
        leases: 0,
        creationMs: null,
      },
      {
        id: id + 1,
        name: "db",
        state: "active",
        policies: defaultPolicies,
        dependencies: [{ id, name: "logger" }],
        leases: 2,
        creationMs: 25,
      },
    ],
    shutdownOrder: ["db"],
  });
  expect(JSON.parse(JSON.stringify(inspection))).toStrictEqual(inspection);
});

it("lists the live, eager, realm-wide and overridden singletons only", async () => {
  const { define, defineGated, registry } = world();
  const name = uniqueName();
  define("unused");
  define("live").get();
  defineGated("slow").handle.get();
  define("eager", { creation: creation.eager, dependsOn: [define("needed")] });
  define(name, { scope: scope.global });
  await override(define("faked"), {});
  await (await override(define("restored"), {})).restore();
  const gone = define("gone");
  gone.get();
  await gone.destroy();
  expect(states(registry)).toEqual([
    "live active",
    "slow creating",
    "needed virgin",
    "eager virgin",
    `${name} virgin`,
    "faked active",
  ]);
  expect(registry.inspect().shutdownOrder).toEqual(["slow", "live"]);
});

it("goes on listing an eager or realm-wide singleton that was destroyed", async () => {
  const { define, registry } = world();
  const name = uniqueName();
  define("eager", { creation: creation.eager }).get();
  define(name, { scope: scope.global }).get();
  await registry.shutdown();
  expect(states(registry)).toEqual(["eager destroyed", `${name} destroyed`]);
});

it("leaves leaky singletons out of the shutdown order, and changes nothing", () => {
  const { define, registry, log } = world();
  define("leaky", { lifetime: lifetime.leaky }).get();
  define("db").get();
  expect(registry.inspect().shutdownOrder).toEqual(["db"]);
  expect([states(registry), log]).toEqual([
    ["leaky active", "db active"],
    ["+leaky", "+db"],
  ]);
});

it("copes with a dependsOn that cannot be read yet, or that is a cycle", () => {
  const { define, registry } = world();
  const a = define("a", { creation: creation.eager, dependsOn: () => [b] });
  expect(registry.inspect().singletons[0].dependencies).toEqual([]);
  const b = define("b", { dependsOn: [a] });
  expect(states(registry)).toEqual(["a virgin", "b virgin"]);
});

it.each([
  ["lifetime", lifetime.refCounted(), "refCounted(0)"],
  ["lifetime", lifetime.refCounted({ idleMs: 50 }), "refCounted(50)"],
  ["lifetime", { axis: "lifetime", longevity: 1 }, "custom"],
  ["lifetime", { axis: "lifetime", longevity: 1, name: "mine", settings: [] }, "mine"],
  [
    "lifetime",
    { axis: "lifetime", longevity: 1, name: "mine", settings: [1, null] },
    "mine(1, null)",
  ],
  ["scope", scope.versioned(Object.create(null)), "versioned(object)"],
  ["scope", scope.versioned(Symbol("v")), "versioned(Symbol(v))"],
])("shows a %s policy as text (%#)", (axis, policy, text) => {
  const { define, registry } = world();
  define(uniqueName(), { [axis]: policy }).get();
  expect(registry.inspect().singletons[0].policies[axis]).toBe(text);
});
