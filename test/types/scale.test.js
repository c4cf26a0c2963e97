import { expect, test } from "vitest";
import { instantiationsFor } from "../../bench/instantiations.mjs";

test("takes no more instantiations for the last 200 of 500 definitions than for the 200 before", () => {
  const [few, more, most] = [100, 300, 500].map(instantiationsFor);
  expect(more).toBeGreaterThan(few);
  expect(most - more).toBeLessThanOrEqual(more - few);
});
