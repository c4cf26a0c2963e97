import { expect, it, vi } from "vitest";
import {
  createRegistry,
  creation,
  Singleton,
  scope,
  singletonOf,
  threading,
} from "../src/index.js";
import { override } from "../src/testing.js";
import { expectError, rejection, thrown } from "./support/errors.js";
import { uniqueName, world } from "./support/world.js";

it("gives a class a handle's members as statics", async () => {
  const dispose = vi.fn();
  class Scores extends Singleton({ registry: createRegistry() }) {
    [Symbol.dispose] = dispose;
  }
  expect([Scores.name, Scores.state, Scores.peek()]).toEqual(["Scores", "virgin", undefined]);
  const scores = Scores.get();
  expect(scores).toBeInstanceOf(Scores);
  const lease = Scores.acquire();
  for (const given of [Scores.peek(), Scores.create(), lease.value, Scores.with((x) => x)]) {
    expect(given).toBe(scores);
  }
  lease.release();
  Scores.keepAlive().release();
  await Scores.destroy();
  expect([Scores.state, dispose.mock.contexts]).toEqual(["destroyed", [scores]]);
  expectError(
    thrown(() => Scores.get()),
    "DEAD_REFERENCE",
    "Scores",
  );
});

it("gives each subclass its own instance", () => {
  const Base = Singleton();
  class Scores extends Base {}
  class Sibling extends Base {}
  class Child extends Scores {}
  const classes = [Scores, Sibling, Child];
  expect(classes.map((Class) => Class.get().constructor)).toEqual(classes);
});

it("keeps subclasses apart under a shared name, whichever is used first", () => {
  const name = uniqueName();
  const load = () => {
    class Scores extends Singleton({ name, scope: scope.global }) {}
    return [Scores, class Child extends Scores {}];
  };
  const [Scores, Child] = load();
  const [child, scores] = [Child.get(), Scores.get()];
  expect(child).not.toBe(scores);
  const [NextScores, NextChild] = load();
  expect([NextScores.get() === scores, NextChild.get() === child]).toEqual([true, true]);
});

it("refuses a sibling under a shared name, since a reload could swap their instances", () => {
  const name = uniqueName();
  const Base = Singleton({ name, scope: scope.global });
  class Scores extends Base {}
  class Users extends Base {}
  Scores.get();
  expectError(
    thrown(() => Users.get()),
    "CONFIGURATION",
    name,
    "Users",
    "its own Singleton({ name })",
  );
});

it("refuses new, before, during and after the creation", () => {
  const errors = [];
  class Scores extends Singleton() {
    nested = errors.push(thrown(() => new Scores()));
  }
  errors.push(thrown(() => new Scores()));
  Scores.get();
  errors.push(thrown(() => new Scores()));
  expect(errors).toHaveLength(3);
  for (const error of errors) expectError(error, "DIRECT_CONSTRUCTION", "Scores", "Scores.get()");
});

it("refuses new after a constructor that threw before super()", () => {
  const check = vi.fn().mockImplementationOnce(() => {
    throw new Error("refused");
  });
  class Scores extends Singleton() {
    constructor() {
      super(check());
    }
  }
  expect(thrown(() => Scores.get()).message).toBe("refused");
  expectError(
    thrown(() => new Scores()),
    "DIRECT_CONSTRUCTION",
    "Scores",
  );
});

it("lets a constructor use a sibling before super(), as a dependency", async () => {
  const registry = createRegistry();
  const Base = Singleton({ registry });
  class Config extends Base {}
  class Scores extends Base {
    constructor() {
      super(Config.get());
    }
  }
  Scores.get();
  await Config.destroy();
  expect(Scores.state).toBe("virgin");
});

it("takes policies, and passes create()'s arguments to the constructor", async () => {
  class Scores extends Singleton({ threading: threading.async, creation: creation.explicit }) {
    constructor(limit) {
      super();
      this.limit = limit;
    }
  }
  expectError(await rejection(Scores.get()), "NOT_CREATED", "Scores");
  expect((await Scores.create(10)).limit).toBe(10);
});

it("serves as a handle for dependsOn, override() and singletonOf()", async () => {
  class Scores extends Singleton() {}
  const app = world().define("app", { dependsOn: [Scores] });
  app.get();
  expect(singletonOf(Scores).get()).toBe(Scores.get());
  await override(Scores, "fake");
  expect([Scores.get(), app.state]).toEqual(["fake", "virgin"]);
});

it("starts an eager subclass that has shown itself, and says how if none has", async () => {
  const registry = createRegistry();
  class Scores extends Singleton({ registry, creation: creation.eager }) {}
  const { errors } = await rejection(registry.start());
  expectError(errors[0], "CONFIGURATION", "Singleton()", "static { this.peek(); }");
  Scores.peek();
  await registry.start();
  expect(Scores.state).toBe("active");
});

it("says what is wrong with a static that is called detached", () => {
  const { get } = class Scores extends Singleton() {};
  expectError(thrown(get), "CONFIGURATION", "Singleton()", "Class.get()");
});

it.each([
  [{ lifetime: "leaky" }, "lifetime to be a policy"],
  [{ scope: scope.global }, "name to be set"],
  [{ create: () => 1 }, "create to be left out"],
])("refuses a mistake when the base class is made (%#)", (policies, advice) => {
  expectError(
    thrown(() => Singleton(policies)),
    "CONFIGURATION",
    "Singleton()",
    advice,
  );
});

it("serves a subclass that calls its base without new, as one compiled to ES5 does", () => {
  const Base = Singleton();
  function Scores() {
    Base.call(this);
    this.best = 7;
  }
  Object.setPrototypeOf(Scores, Base);
  Object.setPrototypeOf(Scores.prototype, Base.prototype);
  expect([Scores.get().best, Scores.get() === Scores.peek()]).toEqual([7, true]);
  expect(() => new Scores()).toThrow("use Scores.get() instead of new");
});
