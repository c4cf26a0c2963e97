import { expect, test } from "vitest";
import { checkModel } from "./check.js";

const load = () => Promise.all([import("../../src/index.js"), import("../../src/testing.js")]);

test("keeps the six promises in 5,000 random sequences", { timeout: 600_000 }, async () => {
  const failure = await checkModel(load, { count: 5000, seed: 1 });

  expect(failure?.report).toBeUndefined();
});
