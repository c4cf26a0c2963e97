import { expect, test } from "vitest";
import { instantiationsFor } from "../../bench/instantiations.mjs";

const [few, more, most] = [100, 300, 500].map(instantiationsFor);

test("checks 500 definitions within a quarter more than the first release's 423,857 instantiations", () => {
  expect(most).toBeLessThanOrEqual(423_857 * 1.25);
});

test("takes no more instantiations for the last 200 of 500 definitions than for the 200 before", () => {
  expect(more).toBeGreaterThan(few);
  expect(most - more).toBeLessThanOrEqual(more - few);
});
