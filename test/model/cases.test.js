import { expect, test } from "vitest";
import { cases } from "./cases.js";
import { checkModel } from "./check.js";

const load = () => Promise.all([import("../../src/index.js"), import("../../src/testing.js")]);

test.each(cases)("$name", async ({ scenario }) => {
  const failure = await checkModel(load, { scenario });

  expect(failure?.report).toBeUndefined();
});
