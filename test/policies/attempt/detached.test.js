import { AsyncLocalStorage } from "node:async_hooks";
import { setTimeout } from "node:timers/promises";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { attempt, category, keyed, Singleton, singletonOf } from "../../../src/index.js";
import { settle } from "../../support/async.js";
import { expectError, failure, rejection } from "../../support/errors.js";
import { threadings, world } from "../../support/world.js";

const trace = new AsyncLocalStorage();
const detached = category({ attempt: attempt.detached });

describe.each(threadings)("attempt.detached under threading.%s", (_, threading) => {
  it.each([
    ["no context", undefined, (define) => define()],
    ["the context", "boot", (define) => trace.run("boot", define)],
  ])("gives create and its timers %s of the definition", async (_, expected, around) => {
    const create = () => ({
      now: trace.getStore(),
      later: setTimeout(0).then(() => trace.getStore()),
    });
    const db = around(() => world().define("db", { ...detached, threading, create }));
    const seen = await trace.run("request", () =>
      db.with(async ({ now, later }) => [now, await later, trace.getStore()]),
    );
    expect(seen).toEqual([expected, expected, "request"]);
  });

  it("is what keeps the first caller's context out", async () => {
    const db = world().define("db", { threading, create: () => trace.getStore() });
    expect(await trace.run("request", () => db.with((seen) => seen))).toBe("request");
  });

  it("passes a failure on", async () => {
    const onCreate = () => {
      throw "refused";
    };
    expect(await failure(world().define("db", { ...detached, threading, onCreate }).get)).toBe(
      "refused",
    );
  });
});

describe("attempt.detached", () => {
  it("still discovers dependencies, before and after an await", async () => {
    const { define, defineAsync, registry } = world();
    const [early, late] = [define("early"), define("late")];
    const db = defineAsync("db", {
      ...detached,
      async onCreate() {
        early.get();
        await settle();
        late.get();
      },
    });
    await defineAsync("repo", { ...detached, onCreate: () => db.get() }).get();
    const needs = registry
      .inspect()
      .singletons.map(({ name, dependencies }) => [name, dependencies.map((each) => each.name)]);
    expect(Object.fromEntries(needs)).toMatchObject({ db: ["early", "late"], repo: ["db"] });
  });

  it("still finds a cycle after an await", async () => {
    const { defineAsync } = world();
    const a = defineAsync("a", { ...detached, onCreate: () => settle().then(b.get) });
    const b = defineAsync("b", { ...detached, onCreate: () => settle().then(a.get) });
    expectError(await rejection(a.get()), "CIRCULAR_DEPENDENCY", "a");
  });

  it("takes the context of each definition, not that of their category", () => {
    const { define } = world();
    const handles = ["a", "b"].map((name) =>
      trace.run(name, () => define(name, { ...detached, create: () => trace.getStore() })),
    );
    expect(handles.map(({ get }) => get())).toEqual(["a", "b"]);
  });

  it("takes the context in which a class was declared, not that of its first use", () => {
    const options = { ...detached, registry: world().registry };
    class Plain {
      seen = trace.getStore();
    }
    const handles = trace.run("boot", () => [
      singletonOf(Plain, options),
      class extends Singleton(options) {
        seen = trace.getStore();
      },
    ]);
    const seen = trace.run("request", () => handles.map((handle) => handle.get().seen));
    expect(seen).toEqual(["boot", "boot"]);
  });

  it("gives every key the context of its family's definition", () => {
    const options = { ...detached, registry: world().registry, create: () => trace.getStore() };
    const family = trace.run("boot", () => keyed(options));
    expect(trace.run("request", () => family("acme").get())).toBe("boot");
  });

  it("is one plain try where the runtime has no async context", () => {
    const spy = vi.spyOn(process, "getBuiltinModule").mockReturnValue(undefined);
    onTestFinished(() => spy.mockRestore());
    expect(world().define("db", detached).get().serial).toBe(1);
  });
});
