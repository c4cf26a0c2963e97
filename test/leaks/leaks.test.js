import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { describe, expect, test } from "vitest";

/** Above the heap's own noise, and below what even the smallest object a round would add up to. */
const flatBytes = 1_000_000;

/** This only ends a run that hangs. */
const timeout = 600_000;

async function runCapped(script, ...args) {
  const file = fileURLToPath(new URL(script, import.meta.url));
  const flags = ["--expose-gc", "--max-old-space-size=32"];
  const { stdout } = await promisify(execFile)(process.execPath, [...flags, file, ...args], {
    timeout,
  });
  return JSON.parse(stdout);
}

describe("memory stays flat", { timeout }, () => {
  // [rounds, what, variant, workload, instances created, instances disposed]
  test.each([
    [1e6, "create and destroy cycles", "single", "cycles", 1e6, 1e6],
    [1e6, "create and destroy cycles", "async", "cycles", 1e6, 1e6],
    [1e5, "create and destroy cycles", "exclusive", "cycles", 1e5, 1e5],
    [1e5, "create and destroy cycles", "forwarding", "cycles", 1e5, 1e5],
    [1e5, "recreations", "forwarding", "recreations", 1e5, 1e5 - 1],
    [1e5, "idle disposals", "async", "idleCycles", 1e5, 1e5],
    [1e6, "leases", "single", "leases", 1, 0],
    [1e6, "leases", "async", "leases", 1, 0],
    [1e6, "leases", "exclusive", "leases", 1, 0],
    [1e6, "leases", "forwarding", "leases", 1, 0],
    [1e5, "leases with a signal and a timeout", "exclusive", "limitedLeases", 1, 0],
    [1e5, "definitions dropped unused", "single", "unusedDefinitions", 0, 0],
    [1e5, "definitions dropped after destroy()", "single", "destroyedDefinitions", 1e5, 1e5],
    [1e5, "definitions dropped after destroy()", "exclusive", "destroyedDefinitions", 1e5, 1e5],
    [1e5, "registries dropped after shutdown()", "single", "shutDownRegistries", 1e5, 1e5],
    [1e5, "registries dropped with a live instance", "async", "liveRegistries", 1e5, 0],
    [1e5, "keys evicted by max", "single", "evictedKeys", 1e5, 1e5 - 10],
    [1e5, "keys evicted by max", "async", "evictedKeys", 1e5, 1e5 - 10],
    [1e5, "keys gone idle", "async", "idleKeys", 1e5, 1e5],
    [1e5, "keys destroyed", "async", "destroyedKeys", 1e5, 1e5],
    [1e5, "keys that were only looked up", "single", "unusedKeys", 0, 0],
  ])("over %i %s (%s)", async (rounds, _, variant, workload, created, disposed) => {
    const { growth, ...work } = await runCapped("growth.mjs", workload, variant, rounds);

    expect(work).toEqual({ created, disposed });
    expect(growth).toBeLessThan(flatBytes);
  });

  test("unless a control keeps one empty object from each cycle", async () => {
    const { growth } = await runCapped("growth.mjs", "leakingCycles", "single", 1e5);

    expect(growth).toBeGreaterThan(flatBytes);
  });
});

test.each(["single", "async", "exclusive", "forwarding"])(
  "an instance can be collected once it is disposed, and no sooner (%s)",
  async (variant) => {
    expect(await runCapped("collection.mjs", variant)).toEqual({
      destroy: true,
      shutdown: true,
      resetAll: true,
      recreate: true,
      idle: true,
      newVersion: true,
      overriddenDependency: true,
      none: false,
    });
  },
);

test("a key with no instance is collected exactly when nothing needs it", async () => {
  const needs = ["view", "proxy", "override", "hold", "dependent", "cooldown"];
  expect(await runCapped("keys.mjs")).toEqual(
    Object.fromEntries(needs.map((need) => [need, { holds: true, thenCollected: true }])),
  );
});
