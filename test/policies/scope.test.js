import { describe, expect, it, test } from "vitest";
import {
  access,
  createRegistry,
  creation,
  deadReference,
  doubleCreate,
  scope,
  threading,
} from "../../src/index.js";
import { resetAll } from "../../src/testing.js";
import { settle } from "../support/async.js";
import { expectError, failure, thrown } from "../support/errors.js";
import { plainThreadings, uniqueName, world } from "../support/world.js";

it("module gives each definition its own instance, whatever its name", () => {
  const { define } = world();
  expect(define("db").get()).not.toBe(define("db").get());
});

describe.each(plainThreadings)("under threading.%s", (_, policy) => {
  /** `load(label)` is one evaluation of a module that defines the singleton. */
  function reloadable(scopeFor) {
    const all = world();
    const name = uniqueName();
    const steps = [];
    const load = (label, options) =>
      all.define(name, {
        threading: policy,
        scope: scopeFor(label),
        create(_, ...args) {
          steps.push(`+${label}`);
          return { label, args };
        },
        dispose: (instance) => steps.push(`-${instance.label} by ${label}`),
        ...options,
      });
    return { ...all, name, steps, load };
  }

  describe("global", () => {
    const setUp = () => reloadable(() => scope.global);

    it("keeps the instance and its disposer, and the newest definition makes the next", async () => {
      const { load, steps } = setUp();
      const first = load(1);
      const instance = await first.get();
      const second = load(2);
      expect(await second.get()).toBe(instance);
      await second.destroy();
      await first.create();
      expect(steps).toEqual(["+1", "-1 by 1", "+2"]);
    });

    it("shares by name only, and not with a module-scoped namesake", async () => {
      const { load, define, name } = setUp();
      await load(1).get();
      expect([setUp().load(1).state, define(name).state]).toEqual(["virgin", "virgin"]);
    });

    it("shares a creation in flight", async () => {
      const { load, steps } = setUp();
      const [a, b] = await Promise.all([load(1).get(), load(2).get()]);
      expect([a === b, steps]).toEqual([true, ["+1"]]);
    });

    it("stays destroyed when it is defined again", async () => {
      const { load, name } = setUp();
      await load(1).get();
      await load(2).destroy();
      expectError(await failure(load(3).get), "DEAD_REFERENCE", name);
    });

    it("is unchanged by a definition that is refused", async () => {
      const { load } = setUp();
      const first = load(1);
      thrown(() => load(2, { dispose: 1 }));
      expect((await first.get()).label).toBe(1);
    });

    it("leaves its instance with the old registry, and the next with the new", async () => {
      const { load, registry, steps } = setUp();
      const other = createRegistry();
      await load(1).create("url");
      const moved = load(2, { registry: other });
      await other.shutdown();
      expect(steps).toEqual(["+1"]);
      await resetAll(other);
      await registry.shutdown();
      expect([steps, registry.inspect().singletons]).toEqual([["+1", "-1 by 1"], []]);
      await moved.create();
      expect(other.inspect().shutdownOrder).toEqual([moved.name]);
    });

    it("keeps the dependencies of the instance, and takes the new ones for the next", async () => {
      const { load, define } = setUp();
      const [old, next] = [define("old"), define("next")];
      const db = load(1, { dependsOn: [old] });
      define("app", { dependsOn: [db], creation: creation.eager }).get();
      load(2, { dependsOn: [next] });
      await db.get();
      load(3, { dependsOn: [old] });
      old.get();
      next.get();
      await old.destroy();
      expect(db.state).toBe("active");
      await next.destroy();
      expect(db.state).toBe("virgin");
    });
  });

  describe("versioned", () => {
    const setUp = () => reloadable(scope.versioned);

    it.each([[1], [Number.NaN], [undefined], [{}]])("shares under the token %s", async (token) => {
      const { load } = setUp();
      expect(await load(token).get()).toBe(await load(token).get());
    });

    it.each([
      [0, -0],
      [1, "1"],
      [{}, {}],
    ])("tells the token %o from %o", async (a, b) => {
      const { load } = setUp();
      expect(await load(a).get()).not.toBe(await load(b).get());
    });

    it("replaces the instance and its dependents at first use, through any handle", async () => {
      const { load, define, steps } = setUp();
      const first = load(1);
      const app = define("app", { dependsOn: [first], dispose: () => steps.push("-app") });
      app.get();
      await first.get();
      await first.get();
      const second = load(2);
      expect(steps).toEqual(["+1"]);
      expect(await first.get()).toBe(await second.get());
      expect([steps, app.state]).toEqual([["+1", "-app", "-1 by 1", "+2"], "virgin"]);
    });

    it("replaces a global, whose definition in turn keeps a versioned instance", async () => {
      const { load, steps } = setUp();
      await load("global", { scope: scope.global }).get();
      await load(undefined).get();
      await load("again", { scope: scope.global }).get();
      expect(steps).toEqual(["+global", "-global by global", "+undefined"]);
    });

    it("does not count the replacement as a second create()", async () => {
      const { load } = setUp();
      const options = { doubleCreate: doubleCreate.fail, creation: creation.explicit };
      await load(1, options).create("a");
      expect(await load(2, options).create("b")).toEqual({ label: 2, args: ["b"] });
      expect(await load(3, options).get()).toEqual({ label: 3, args: ["b"] });
    });

    it("lives again under a new token after it was destroyed", async () => {
      const { load } = setUp();
      await load(1).get();
      await load(1).destroy();
      expect([load(1).state, load(2).state]).toEqual(["destroyed", "virgin"]);
    });

    it("lives again under a new token that arrives while it is being destroyed", async () => {
      const { load } = setUp();
      const first = load(1, { dispose: settle });
      await first.get();
      const destroyed = first.destroy();
      const second = load(2);
      await destroyed;
      expect((await second.get()).label).toBe(2);
    });

    it("is replaced for a dependent that is being created", async () => {
      const { load, define } = setUp();
      await load(1).get();
      const app = define("app", { threading: policy, create: load(2).get });
      expect((await app.get()).label).toBe(2);
    });

    it("gives a dependent's disposer the old instance", async () => {
      const { load, define, steps } = setUp();
      const db = load(1);
      const app = define("app", { dependsOn: [db], onDispose: db.get });
      app.get();
      await db.get();
      load(2);
      await app.destroy();
      expect(steps).toEqual(["+1"]);
    });

    it("keeps its forwarding proxy, but not its dependents", async () => {
      const { load, define } = setUp();
      const options = { access: access.forwarding };
      const db = load(1, options);
      const proxy = await db.create();
      const app = define("app", { dependsOn: [db] });
      app.get();
      expect((await load(2, options).get()) === proxy).toBe(true);
      expect([proxy.label, app.state]).toEqual([2, "virgin"]);
    });

    it("is replaced by start()", async () => {
      const { load, registry, steps } = setUp();
      for (const token of [1, 2]) {
        load(token, { creation: creation.eager });
        await registry.start();
      }
      expect(steps).toEqual(["+1", "-1 by 1", "+2"]);
    });
  });
});

it("versioned replaces a creation in flight, whose callers get the new version", async () => {
  const { defineGated, defineAsync } = world();
  const name = uniqueName();
  const { handle, gate, signals } = defineGated(name, { scope: scope.versioned(1) });
  const early = handle.get();
  const late = defineAsync(name, { scope: scope.versioned(2), create: () => "new" }).get();
  expect(signals[0].aborted).toBe(true);
  gate.resolve();
  expect(await Promise.all([early, late])).toEqual(["new", "new"]);
});

test("a live instance's arguments follow its definition into another registry", async () => {
  const name = uniqueName();
  const options = {
    scope: scope.global,
    creation: creation.explicit,
    deadReference: deadReference.phoenix,
  };
  world().define(name, options).create("url");
  const moved = world().define(name, options);
  await moved.destroy();
  expect(moved.get().args).toEqual(["url"]);
});

describe("a definition that comes while the last instance is being disposed", () => {
  /** Its next use replaces the instance, whose disposer defines it again with `changes`. */
  function setUp(changes) {
    const { define, log } = world();
    const name = uniqueName();
    const onDispose = () => define(name, { scope: scope.versioned(2), ...changes });
    const handle = define(name, { scope: scope.versioned(1), onDispose });
    handle.get();
    define(name, { scope: scope.versioned(2) });
    return { handle, name, log };
  }

  it("can refuse the next", () => {
    const { handle, name, log } = setUp({ creation: creation.explicit });
    expectError(thrown(handle.get), "NOT_CREATED", name);
    expect(log).toEqual([`+${name}`, `-${name}`]);
  });

  it("is not created by a synchronous call if it waits", async () => {
    const { handle, name } = setUp({ threading: threading.async });
    expectError(thrown(handle.get), "IN_USE", name);
    expect([handle.state, (await handle.get()).name]).toEqual(["virgin", name]);
  });
});
