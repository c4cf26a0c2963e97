import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { fromRoot } from "../../../scripts/tools.mjs";
import { soak } from "./soak.js";

const timeout = 600_000;

/** A copy of the service with one edit, beside it so that it finds the same packages. */
function brokenCopy(pattern, replacement) {
  const source = readFileSync(fromRoot("examples/orders/main.js"), "utf8");
  expect(source).toMatch(pattern);
  const main = fromRoot(`examples/orders/broken-${process.pid}.js`);
  writeFileSync(main, source.replace(pattern, replacement));
  onTestFinished(() => rmSync(main));
  return main;
}

test("the order service loses nothing over stops and rotations", { timeout }, async () => {
  const { done, lost, evidence } = await soak({ stops: 12, rotations: 4, seed: 1 });
  expect(evidence).toEqual([]);
  expect(Object.entries(lost).filter(([, count]) => count !== 0)).toEqual([]);
  expect(done).toMatchObject({ stops: 12, rotations: 4 });
  expect(Math.min(done.requests, done.jobs)).toBeGreaterThan(0);
});

test("the soak finds lost requests when the pool can go before the server", {
  timeout,
}, async () => {
  const main = brokenCopy(/^ {2}dependsOn: .*\n/gm, "");
  const { lost } = await soak({ stops: 6, rotations: 0, seed: 1, main });
  expect(lost.requestsNotAnswered201).toBeGreaterThan(0);
  expect(lost.errorsLogged).toBeGreaterThan(0);
});

test("the soak finds a pool that is never closed", { timeout }, async () => {
  const main = brokenCopy(/^ +defer\(\(\) => pool.*\n/m, "");
  const { lost } = await soak({ stops: 1, rotations: 0, seed: 1, main });
  expect(lost.connectionsAbandoned).toBeGreaterThan(0);
  expect(lost.poolsWithoutLastLogLine).toBe(1);
});
