import fc from "fast-check";
import { describe, expect, it, test, vi } from "vitest";
import { settle } from "../support/async.js";
import { expectError, failure, rejection, thrown } from "../support/errors.js";
import { threadings, world } from "../support/world.js";

function expectCycle(error, path) {
  expectError(error, "CIRCULAR_DEPENDENCY", path[0], ...path);
  expect(error.path).toEqual(path);
}

describe.each(threadings)("a cycle under threading.%s", (_, policy) => {
  it("of one is found", async () => {
    const a = world().define("a", { threading: policy, onCreate: () => a.get() });
    expectCycle(await failure(a.get), ["a", "a"]);
  });

  it.each(["get", "create", "acquire"])(
    "through %s() is found, and leaves all usable",
    async (method) => {
      const { define } = world();
      let closed = true;
      const a = define("a", { threading: policy, onCreate: () => b[method]() });
      const b = define("b", { threading: policy, onCreate: () => c[method]() });
      const c = define("c", { threading: policy, onCreate: () => closed && a[method]() });
      const entry = define("entry", { threading: policy, onCreate: a.get });
      expectCycle(await failure(entry.get), ["a", "b", "c", "a"]);
      expect([entry, a, b, c].map(({ state }) => state)).toEqual(Array(4).fill("virgin"));
      closed = false;
      await entry.get();
      expect(c.state).toBe("active");
    },
  );

  it("that is declared is found at first use, before any create runs", async () => {
    const { define } = world();
    const onCreate = vi.fn();
    const a = define("a", { threading: policy, onCreate, dependsOn: () => [b] });
    const b = define("b", { threading: policy, onCreate, dependsOn: [a] });
    const entry = define("entry", { threading: policy, onCreate, dependsOn: [a] });
    expectCycle(await failure(a.get), ["a", "b", "a"]);
    expectCycle(await failure(b.get), ["b", "a", "b"]);
    expectCycle(await failure(entry.get), ["a", "b", "a"]);
    expect(onCreate).not.toHaveBeenCalled();
  });

  it("that is half declared is found from the discovering side", async () => {
    const { define } = world();
    const a = define("a", { threading: policy, onCreate: () => b.get() });
    const b = define("b", { threading: policy, dependsOn: [a] });
    expect((await failure(a.get)).path).toEqual(["a", "b", "a"]);
  });

  it("that is half declared is found when the declaring side is already alive", async () => {
    const { define, registry, disposed } = world();
    const a = define("a", { threading: policy, onCreate: () => b.get() });
    const b = define("b", { threading: policy, dependsOn: [a] });
    await b.get();
    const { path } = await failure(a.get);
    expect([
      ["a", "b", "a"],
      ["b", "a", "b"],
    ]).toContainEqual(path);
    await registry.shutdown();
    expect(disposed()).toEqual(["b"]);
  });
});

describe.each(threadings.slice(1))("a cycle after an await under threading.%s", (_, policy) => {
  function pair() {
    const { define } = world();
    const a = define("a", { threading: policy, onCreate: () => settle().then(b.get) });
    const b = define("b", { threading: policy, onCreate: () => settle().then(a.get) });
    return [a, b];
  }

  it("is found from one side", async () => {
    const [a] = pair();
    expectCycle(await rejection(a.get()), ["a", "b", "a"]);
  });

  it("is found from both sides at once", async () => {
    const [a, b] = pair();
    const errors = await Promise.all([a.get(), b.get()].map(rejection));
    for (const error of errors) expectCycle(error, ["a", "b", "a"]);
    expect([a.state, b.state]).toEqual(["virgin", "virgin"]);
  });
});

it("finds a singleton that declares itself", () => {
  const a = world().define("a", { dependsOn: () => [a] });
  expectCycle(thrown(a.get), ["a", "a"]);
});

it("finds a cycle across registries", () => {
  const a = world().define("a", { onCreate: () => b.get() });
  const b = world().define("b", { onCreate: a.get });
  expectCycle(thrown(a.get), ["a", "b", "a"]);
});

it("takes no diamond for a cycle", async () => {
  const { defineAsync, log } = world();
  const base = defineAsync("base", { onCreate: settle });
  const side = (name) => defineAsync(name, { dependsOn: [base], onCreate: base.get });
  const sides = [side("left"), side("right")];
  const onCreate = () => Promise.all(sides.map(({ get }) => get()));
  await defineAsync("top", { dependsOn: sides, onCreate }).get();
  expect(log).toEqual(["+base", "+left", "+right", "+top"]);
});

it("orders the shutdown of a cycle that create caught", async () => {
  const { define, registry, disposed } = world();
  const a = define("a", { onCreate: () => b.get() });
  const b = define("b", { onCreate: () => thrown(a.get) });
  a.get();
  await registry.shutdown();
  expect(disposed()).toEqual(["a", "b"]);
});

it("finds a discovered edge that closes a cycle exactly when a path leads back", () => {
  const edge = fc.tuple(fc.nat(7), fc.nat(7));
  const property = fc.property(
    fc.array(edge, { maxLength: 16, size: "max" }),
    edge,
    (pairs, [from, to]) => {
      const { define } = world();
      const needsOf = (index) => pairs.filter(([a, b]) => a === index && b < a).map(([, b]) => b);
      const reaches = (a, b) => a === b || needsOf(a).some((next) => reaches(next, b));
      const handles = [];
      for (let index = 0; index < 8; index++) {
        const dependsOn = needsOf(index).map((need) => handles[need]);
        const onCreate = () => index === from && handles[to].get();
        handles.push(define(`${index}`, { dependsOn, onCreate }));
      }
      for (const [index, handle] of handles.entries()) if (index !== from) handle.get();

      if (!reaches(to, from)) {
        expect(handles[from].get().serial).toBe(1);
        return;
      }
      const path = thrown(handles[from].get).path.map(Number);
      const isEdge = (a, b) => needsOf(a).includes(b) || (a === from && b === to);
      expect(path.at(-1)).toBe(path[0]);
      expect(path.slice(1).map((next, step) => isEdge(path[step], next))).not.toContain(false);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test("a cycle through several singletons that were never created has them all in its path", () => {
  const { define } = world();
  const a = define("a", { onCreate: () => b.get() });
  const c = define("c", { dependsOn: [a] });
  const b = define("b", { dependsOn: [c] });
  const error = thrown(a.get);
  expectError(error, "CIRCULAR_DEPENDENCY", "a", "a -> b -> c -> a");
  expect(error.path).toEqual(["a", "b", "c", "a"]);
});
