// A short run of each way to search, and the parts that they are made of.
import { describe, expect, test } from "vitest";
import { checkModel } from "./check.js";
import { corpus } from "./corpus.js";
import { countUpTo, sequenceAt } from "./exhaustive.js";
import { mutate } from "./mutate.js";
import { randomFor } from "./random.js";

const load = () => Promise.all([import("../../src/index.js"), import("../../src/testing.js")]);
const distinct = (scenarios) => new Set(scenarios.map((each) => JSON.stringify(each))).size;

describe("no promise is broken", { timeout: 600_000 }, () => {
  test.each([
    ["random sequences under the monitor", { judge: "monitor", count: 1500, seed: 2 }],
    ["mutants of the known scenarios", { source: "mutated", judge: "both", count: 1500 }],
    ["any sequence of two steps", { source: "exhaustive", judge: "both", count: countUpTo(2) }],
  ])("in %s", async (_, options) => {
    expect((await checkModel(load, options))?.report).toBeUndefined();
  });
});

test("numbers each short sequence once, the shortest first", () => {
  const all = Array.from({ length: countUpTo(2) }, (_, number) => sequenceAt(number));

  expect(distinct(all)).toBe(all.length);
  expect(all.at(-1).steps).toHaveLength(2);
  expect(sequenceAt(all.length).steps).toHaveLength(3);
});

describe("mutation", () => {
  const mutants = () =>
    Array.from({ length: 2000 }, (_, number) =>
      mutate(randomFor(1, number), corpus[number % corpus.length]),
    );

  test("gives varied scenarios, the same from the same seed, and leaves the known ones alone", () => {
    const before = JSON.stringify(corpus);
    const first = mutants();

    expect(distinct(first)).toBeGreaterThan(1500);
    expect(mutants()).toEqual(first);
    expect(JSON.stringify(corpus)).toBe(before);
  });

  test("gives a key no policy of its own, and retries only to a threading that waits", () => {
    const definitions = mutants().flatMap(({ singletons }) => singletons);
    const ofKeys = definitions.filter(({ key }) => key).flatMap(Object.keys);
    const retrying = definitions.filter(({ attempt }) => attempt?.includes("retry"));

    expect(new Set(ofKeys)).toEqual(new Set(["key", "create", "dispose"]));
    expect(new Set(retrying.map((each) => each.threading))).toEqual(
      new Set(["async", "exclusive"]),
    );
  });
});
