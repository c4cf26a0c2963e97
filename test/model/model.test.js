import { expect, test } from "vitest";
import { brokenRules } from "./broken-rules.js";
import { checkModel } from "./check.js";
import { faults } from "./faults.js";

const load = () => Promise.all([import("../../src/index.js"), import("../../src/testing.js")]);

test.each(faults)("does not have the fault that $fault", async ({ scenario }) => {
  const failure = await checkModel(load, { scenario });

  expect(failure?.report).toBeUndefined();
});

test.each(brokenRules)("is not a core that $flaw", async ({ scenario }) => {
  const failure = await checkModel(load, { scenario });

  expect(failure?.report).toBeUndefined();
});

test("keeps the seven promises in 5,000 random sequences", { timeout: 600_000 }, async () => {
  const failure = await checkModel(load, { count: 5000, seed: 1 });

  expect(failure?.report).toBeUndefined();
});
