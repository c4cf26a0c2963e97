// Random calls on old and new handles, while creations and disposers end in any order.
import fc from "fast-check";
import { expect, it } from "vitest";
import { attempt, invalidate, lifetime, refresh, replacement, threading } from "../../src/index.js";
import { settle, track } from "../support/async.js";
import { crowd, setUp } from "./families.js";

const keys = ["a", "b", "c", "d"];
const calls = {
  get: (handle) => handle.get(),
  lease: (handle, gate) => handle.with(gate),
  hold: (handle, gate) => gate().finally(handle.keepAlive().release),
  destroy: (handle) => handle.destroy(),
  invalidate: (handle) => invalidate(handle),
  refresh: (handle) => refresh(handle),
};

const scenes = fc.record({
  max: fc.integer({ min: 1, max: 3 }),
  crowded: fc.boolean(),
  policies: fc.record({
    threading: fc.constantFrom(threading.async, threading.exclusive),
    replacement: fc.constantFrom(replacement.sequential, replacement.overlapping),
    lifetime: fc.constantFrom(lifetime.automatic, lifetime.refCounted()),
    attempt: fc.constantFrom(undefined, attempt.cooldown({ delayMs: 0 })),
  }),
  steps: fc.array(
    fc.record({
      call: fc.constantFrom(...Object.keys(calls), "get", "open", "open", "open", "open", "fail"),
      index: fc.nat(11),
      pauses: fc.boolean(),
    }),
    { maxLength: 60, size: "max" },
  ),
});

async function play({ max, crowded, policies, steps }) {
  const gates = [];
  const gate = () => new Promise((open, fail) => gates.push({ open, fail }));
  const alive = [];
  const faults = [];
  const { family, registry } = setUp({
    ...policies,
    max,
    teardownTimeoutMs: Infinity,
    create(_, key) {
      if (alive.includes(key) && !policies.replacement.overlaps) faults.push(`two of ${key}`);
      if (alive.push(key) > max) faults.push(`over max: ${alive}`);
      return gate().then(
        () => ({ key }),
        (error) => Promise.reject(error, alive.splice(alive.indexOf(key), 1)),
      );
    },
    dispose: ({ key }) => gate().finally(() => alive.splice(alive.indexOf(key), 1)),
  });
  registry.observe(() => {});
  const others = crowded ? crowd(family) : [];
  const old = keys.map(family);
  const outcomes = [];
  for (const { call, index, pauses } of steps) {
    if (call in calls) {
      const handle = old[index] ?? family(keys[index % keys.length]);
      outcomes.push(track(Promise.resolve(calls[call](handle, gate))));
    } else {
      gates.splice(index % gates.length, 1)[0]?.[call](new Error("no"));
    }
    if (pauses) await settle();
  }
  const openAll = async () => {
    do {
      for (const { open } of gates.splice(0)) open();
      await settle();
    } while (gates.length);
  };
  await openAll();
  expect(family.keys().sort()).toEqual([...alive].sort());
  // No place was lost: `max` new keys can be leased at once.
  const probes = Array.from({ length: max }, (_, key) => track(family(key).with(gate)));
  await openAll();
  expect(probes.filter(({ status }) => status !== "fulfilled")).toEqual([]);
  outcomes.push(track(registry.shutdown()));
  await openAll();
  const pending = outcomes.filter(({ status }) => status === "pending");
  const stray = outcomes.filter(({ error }) => error?.message.includes("a policy kept"));
  expect({ faults, alive, pending, stray }).toEqual({
    faults: [],
    alive: [],
    pending: [],
    stray: [],
  });
  expect(others.some(({ state }) => state !== "virgin")).toBe(false);
}

it("keeps one instance to a key and max to the family, and answers every call", async () => {
  await fc.assert(fc.asyncProperty(scenes, play), { numRuns: 300, seed: 1 });
});
