import fc from "fast-check";
import { expect, it } from "vitest";
import { createRegistry, creation, lifetime } from "../../src/index.js";
import { world } from "../support/world.js";

/** Shuts down, checks that `inspect()` foretold the order, and returns it. */
async function orderOf({ registry, disposed }) {
  const { shutdownOrder } = registry.inspect();
  await registry.shutdown();
  expect(shutdownOrder).toEqual(disposed());
  return shutdownOrder;
}

it("takes the last created first, whatever the order of definition", async () => {
  const all = world();
  const [a, b, c] = ["a", "b", "c"].map((name) => all.define(name));
  for (const handle of [b, c, a]) handle.get();
  expect(await orderOf(all)).toEqual(["a", "c", "b"]);
});

it("counts an async creation from when it finished", async () => {
  const all = world();
  const { handle, gate } = all.defineGated("slow");
  const created = handle.get();
  all.define("quick").get();
  gate.resolve();
  await created;
  expect(await orderOf(all)).toEqual(["slow", "quick"]);
});

it("takes the lowest longevity first, with automatic as 0", async () => {
  const all = world();
  all.define("automatic").get();
  for (const n of [0, Infinity, -1, 10, 0.5, -Infinity, 2]) {
    all.define(`${n}`, { lifetime: lifetime.longevity(n) }).get();
  }
  const expected = ["-Infinity", "-1", "0", "automatic", "0.5", "2", "10", "Infinity"];
  expect(await orderOf(all)).toEqual(expected);
});

it.each([Infinity, -Infinity])("breaks a tie at %d by creation", async (n) => {
  const all = world();
  for (const name of "abcd") all.define(name, { lifetime: lifetime.longevity(n) }).get();
  expect(await orderOf(all)).toEqual([..."dcba"]);
});

it("puts dependencies before longevity", async () => {
  const all = world();
  const config = all.define("config", { lifetime: lifetime.longevity(-5) });
  all.define("db", { lifetime: lifetime.longevity(5), onCreate: config.get }).get();
  all.define("logger", { lifetime: lifetime.longevity(10) }).get();
  all.define("cache").get();
  expect(await orderOf(all)).toEqual(["cache", "db", "config", "logger"]);
});

it("counts dependents through singletons that were never created", async () => {
  const all = world();
  const config = all.define("config");
  all.define("app", { dependsOn: [all.define("db", { dependsOn: [config] })] }).get();
  config.get();
  expect(await orderOf(all)).toEqual(["app", "config"]);
});

it("is not held up by a dependent that was never created", async () => {
  const all = world();
  const config = all.define("config");
  all.define("db", { dependsOn: [config], creation: creation.eager });
  all.define("other").get();
  config.get();
  expect(await orderOf(all)).toEqual(["config", "other"]);
});

it("disposes dependents in another registry first, and leaves them virgin", async () => {
  const all = world();
  const config = all.define("config");
  const other = createRegistry();
  const db = all.define("db", { registry: other, onCreate: config.get });
  db.get();
  const stranger = all.define("stranger", { registry: other });
  stranger.get();
  expect(await orderOf(all)).toEqual(["db", "config"]);
  expect([db.state, stranger.state]).toEqual(["virgin", "active"]);
});

it("leaves a dependency in another registry alive", async () => {
  const all = world();
  const config = all.define("config", { registry: createRegistry() });
  all.define("db", { onCreate: config.get }).get();
  expect(await orderOf(all)).toEqual(["db"]);
});

it("follows the rule on any graph", async () => {
  const node = fc.record({
    longevity: fc.integer({ min: -1, max: 1 }),
    edges: fc.array(fc.nat(), { maxLength: 3 }),
  });
  const graphs = fc.array(node, { minLength: 1, maxLength: 16, size: "max" });
  const property = fc.asyncProperty(
    graphs,
    fc.array(fc.nat(), { maxLength: 20 }),
    async (nodes, uses) => {
      const all = world();
      const edgesOf = (index) => (index ? nodes[index].edges.map((edge) => edge % index) : []);
      const reaches = (from, to) => edgesOf(from).some((next) => next === to || reaches(next, to));
      const handles = [];
      for (const [index, { longevity }] of nodes.entries()) {
        const dependsOn = edgesOf(index).map((edge) => handles[edge]);
        handles.push(
          all.define(`${index}`, { dependsOn, lifetime: lifetime.longevity(longevity) }),
        );
      }
      let live = [...new Set(uses.map((use) => use % nodes.length))];
      for (const index of live) handles[index].get();

      const expected = [];
      while (live.length > 0) {
        const free = live.filter((index) => !live.some((other) => reaches(other, index)));
        const next = free.reduce((a, b) => (nodes[b].longevity <= nodes[a].longevity ? b : a));
        expected.push(`${next}`);
        live = live.filter((index) => index !== next);
      }
      expect(await orderOf(all)).toEqual(expected);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 200 });
});
