import { expect, it } from "vitest";
import {
  access,
  createRegistry,
  creation,
  lifetime,
  scope,
  singleton,
  singletonOf,
  threading,
} from "../src/index.js";
import { expectError, thrown } from "./support/errors.js";
import { uniqueName, world } from "./support/world.js";

const fresh = () =>
  class Scores {
    constructor(...args) {
      this.args = args;
    }
  };

it("gives the same handle for the same class, named after it", () => {
  const Scores = fresh();
  const handle = singletonOf(Scores);
  expect(singletonOf(Scores) === handle).toBe(true);
  expect([handle.name, handle.state]).toEqual(["Scores", "virgin"]);
  expect(handle.get()).toStrictEqual(new Scores());
});

it("keeps apart a namesake and a subclass", () => {
  const Scores = fresh();
  const classes = [Scores, fresh(), class extends Scores {}];
  expect(classes.map((Class) => singletonOf(Class).get().constructor)).toEqual(classes);
});

it("gives the constructor the arguments of create(), and no context", () => {
  const handle = singletonOf(fresh(), { creation: creation.explicit });
  expect(handle.create(1, 2).args).toEqual([1, 2]);
});

it("accepts a later call that says the same, or less", () => {
  const Scores = fresh();
  const { registry, define } = world();
  const logger = define("logger");
  const options = () => ({
    lifetime: lifetime.longevity(10),
    threading: threading.async,
    name: "scores",
    dependsOn: [logger],
    dispose: (scores) => scores.close(),
    registry,
  });
  const handle = singletonOf(Scores, options());
  for (const later of [options(), {}, undefined, { access: access.direct, lifetime: undefined }]) {
    expect(singletonOf(Scores, later) === handle).toBe(true);
  }
});

const unnamedPolicy = () => ({ axis: "lifetime", longevity: 1 });
const [a, b] = [1, 2].map((value) => singleton({ create: () => value }));

it.each([
  [{}, { threading: threading.async }, "threading.single, not threading.async"],
  [{ lifetime: lifetime.longevity(1) }, { lifetime: lifetime.longevity(2) }, "longevity(1), not"],
  [{ lifetime: lifetime.refCounted() }, { lifetime: lifetime.longevity(0) }, "refCounted(0), not"],
  [{ lifetime: unnamedPolicy() }, { lifetime: unnamedPolicy() }, "lifetime.custom"],
  [{}, { name: "Other" }, "another name"],
  [{}, { registry: createRegistry() }, "another registry"],
  [{}, { dispose: () => {} }, "another dispose"],
  [{ dependsOn: [a] }, { dependsOn: [b] }, "another dependsOn"],
  [{ dependsOn: [a] }, { dependsOn: [a, b] }, "another dependsOn"],
])("refuses a later call that names other policies (%#)", (first, later, advice) => {
  const Scores = fresh();
  singletonOf(Scores, first);
  const error = thrown(() => singletonOf(Scores, later));
  expectError(error, "CONFIGURATION", "Scores", advice, "in one place");
});

it.each([
  [null, "policies to be an object"],
  [{ create: () => 1 }, "create to be left out"],
  [{ scope: scope.global }, "name to be set"],
  [{ lifeTime: lifetime.leaky }, "unknown option"],
])("refuses a mistake, and sets nothing (%#)", (policies, advice) => {
  const Scores = fresh();
  expectError(
    thrown(() => singletonOf(Scores, policies)),
    "CONFIGURATION",
    "Scores",
    advice,
  );
  expect(singletonOf(Scores, { name: "scores" }).name).toBe("scores");
});

it("refuses what is no class", () => {
  expectError(
    thrown(() => singletonOf({})),
    "CONFIGURATION",
    "singletonOf()",
    "a class",
  );
});

it("shares an instance among reloaded classes under an explicit name", () => {
  const options = { scope: scope.global, name: uniqueName() };
  expect(singletonOf(fresh(), options).get()).toBe(singletonOf(fresh(), options).get());
});
