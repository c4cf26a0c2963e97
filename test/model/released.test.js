// Shows that the model finds the faults of the first release, on its real build.
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { releasedBuild } from "../../scripts/released.mjs";
import { faults } from "./faults.js";
import { runModel, timeout } from "./spawn.js";

let folder;

beforeAll(async () => {
  folder = join(await releasedBuild(), "dist/esm");
}, timeout);

describe("on the first release, the model", { timeout }, () => {
  test.each(faults)("finds that $fault", ({ scenario, verdict }) => {
    expect(runModel(folder, { scenario }).verdict).toMatch(verdict);
  });

  const verdicts = [...new Set(faults.map(({ verdict }) => verdict))];

  test.each(verdicts)("reaches %s by its random sequences", (only) => {
    expect(runModel(folder, { count: 50_000, only }).verdict).toMatch(only);
  });

  test("passes a sequence that meets none of them", () => {
    const scenario = { singletons: [{ dependsOn: [1] }, {}], steps: [{ on: 0 }, { on: 1 }] };

    expect(runModel(folder, { scenario })).toEqual({ status: 0, verdict: "" });
  });
});
