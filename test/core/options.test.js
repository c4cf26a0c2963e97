import { describe, expect, it } from "vitest";
import {
  access,
  createRegistry,
  creation,
  deadReference,
  doubleCreate,
  doubleDestroy,
  lifetime,
  Singleton,
  scope,
  singleton,
  threading,
} from "../../src/index.js";
import { expectError, thrown } from "../support/errors.js";
import { uniqueName, world } from "../support/world.js";

const create = () => ({});
const refusal = (options) => thrown(() => singleton({ name: "db", create, ...options }));
const axes = {
  creation,
  lifetime,
  threading,
  doubleCreate,
  doubleDestroy,
  deadReference,
  access,
  scope,
};

describe.each(Object.keys(axes))("the %s option", (axis) => {
  const [[defaultName, defaultPolicy]] = Object.entries(axes[axis]);

  it.each(Object.keys(axes).filter((other) => other !== axis))("refuses a %s policy", (other) => {
    const error = refusal({ [axis]: Object.values(axes[other])[0] });
    const phrases = [`a ${other} policy as its ${axis}`, `Move it to the ${other} option`];
    expectError(error, "CONFIGURATION", "db", ...phrases);
  });

  it.each([
    [defaultName, `"${defaultName}"`],
    [null, "null"],
    [false, "false"],
    [{}, "a value of type object"],
    [axes[axis], "a value of type object"],
  ])("refuses what is no policy (%#)", (value, received) => {
    const advice = `needs ${axis} to be a policy such as ${axis}.${defaultName}, but received ${received}.`;
    expectError(refusal({ [axis]: value }), "CONFIGURATION", "db", advice);
  });

  it.each(Object.keys(defaultPolicy).filter((member) => !["axis", "name"].includes(member)))(
    "refuses a policy without %s",
    (member) => {
      const error = refusal({ [axis]: { ...defaultPolicy, [member]: undefined } });
      const advice = `its ${axis} policy's ${member} to be a ${typeof defaultPolicy[member]}`;
      expectError(error, "CONFIGURATION", "db", advice);
    },
  );
});

it.each([
  [{ lifeTime: lifetime.leaky }, 'unknown option "lifeTime". Use one of: name, create, dispose'],
  [{ constructor: undefined }, 'unknown option "constructor"'],
  [{ lifetime: lifetime.longevity }, "call a function that makes one"],
  [{ lifetime: lifetime.refCounted }, "call a function that makes one"],
  [{ scope: scope.versioned }, "call a function that makes one"],
  [{ lifetime: { axis: "lifetime", longevity: Number.NaN } }, "longevity to be a number"],
  [{ create: undefined }, "create to be a function, but received undefined"],
  [{ create: async () => 1 }, "Add threading: threading.async"],
  [{ dispose: 5 }, "dispose to be a function or the name of a method, but received 5"],
  [{ dependsOn: singleton({ create }) }, "dependsOn to be an array of handles"],
  [{ dependsOn: class extends Singleton() {} }, "dependsOn to be an array of handles"],
  [{ dependsOn: [undefined] }, "a function, if they are defined later"],
  [{ dependsOn: Array(1) }, "a handle from singleton()"],
  [{ dependsOn: [createRegistry()] }, "a handle from singleton()"],
  [{ registry: {} }, "registry to be a result of createRegistry()"],
  [{ registry: singleton({ create }) }, "registry to be a result of createRegistry()"],
])("refuses a mistake at definition (%#)", (options, advice) => {
  expectError(refusal(options), "CONFIGURATION", "db", advice);
});

it.each([[undefined], [null], ["db"]])("refuses %s as the options", (options) => {
  expectError(
    thrown(() => singleton(options)),
    "CONFIGURATION",
    "unnamed",
    "options to be an object",
  );
});

it.each([[""], [1], [null], [Symbol("db")]])("refuses %s as the name", (name) => {
  const { code, message } = refusal({ name });
  expect(code).toBe("CONFIGURATION");
  expect(message).toContain("name to be a non-empty string");
});

it.each([scope.global, scope.versioned(1)])("refuses scope.$name without a name", (policy) => {
  const error = refusal({ name: undefined, scope: policy });
  expectError(
    error,
    "CONFIGURATION",
    "unnamed",
    "has no name",
    "scope policy",
    "Add the option name",
  );
});

it.each([
  [() => undefined, "dependsOn() to be an array"],
  [() => ["logger"], "a handle from singleton()"],
])("refuses at first use a dependsOn function that gives no handles (%#)", (dependsOn, advice) => {
  const db = world().define("db", { dependsOn });
  expectError(thrown(db.get), "CONFIGURATION", "db", advice);
  expect(db.state).toBe("virgin");
});

it("takes undefined for the default of every option", () => {
  const options = ["name", "dispose", "dependsOn", "registry", ...Object.keys(axes)];
  const unset = Object.fromEntries(options.map((option) => [option, undefined]));
  expect(singleton({ ...unset, create: () => 7 }).get()).toBe(7);
});

it("takes the options in any order, and does not follow later changes to them", () => {
  const options = { scope: scope.global, create: () => 7, name: uniqueName() };
  const db = singleton(options);
  options.create = () => 8;
  expect(db.get()).toBe(7);
});

it("does not follow later changes to a dependsOn array", () => {
  const { define, registry } = world();
  const dependsOn = [define("logger")];
  const db = define("db", { dependsOn });
  dependsOn.push(db);
  db.get();
  expect(registry.inspect().singletons.map(({ name }) => name)).toEqual(["logger", "db"]);
});

it("a function in place of the options is told where it belongs", () => {
  expectError(
    thrown(() => singleton(() => 1)),
    "CONFIGURATION",
    "unnamed",
    "{ create }",
  );
});
