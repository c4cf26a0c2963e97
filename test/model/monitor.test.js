// Shows that the monitor can fail: alone, it must catch each sabotage that concerns safety.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { sabotagedCopy } from "./sabotage.js";
import { runModel, timeout } from "./spawn.js";

const early = /3 is broken: monitor: \S+ was disposed before its dependent/;

test.each([
  [
    "does not wait for an async disposer",
    ["dispose", "real(...args); finish(args[0]);"],
    /1 is broken: monitor: \S+ was begun while/,
  ],
  [
    "drops an instance that arrives late",
    ["disposeWith", "if (args[2]) real(...args);"],
    /2 is broken: monitor: \S+ was never disposed/,
  ],
  [
    "disposes a late instance twice",
    ["disposeWith", "real(...args); if (!args[2]) real(...args);"],
    /2 is broken: monitor: \S+ was disposed twice/,
  ],
  [
    "discovers no dependency",
    [
      "currentFrame",
      'const frame = real(); return frame?.phase === "creating" ? undefined : frame;',
    ],
    early,
  ],
  ["ignores dependsOn", ["readDeclared", "return new Set();"], early],
  [
    "leaves a disposed instance in the cache of get()",
    ["forgetAnswer", ""],
    /4 is broken: monitor: \S+ was given out after its disposal/,
  ],
  [
    "does not wait for leases",
    ["addLease", "const release = real(...args); args[0].leases = undefined; return release;"],
    /4 is broken: monitor: \S+ was disposed under a lease/,
  ],
  [
    "swallows a failure that has no caller",
    ["announceFailure", "if (args[0].definition.registry.listeners.size) real(...args);"],
    /5 is broken: monitor: the failure of \S+ was swallowed/,
  ],
  [
    "leaves a rejection unhandled",
    ["disposeFailedError", "Promise.reject(args[1]); return real(...args);"],
    /5 is broken: unhandled/,
  ],
])("the monitor catches a core that %s", { timeout }, async (_, [target, body], only) => {
  const folder = mkdtempSync(join(tmpdir(), "policy-singleton-monitor-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  await sabotagedCopy(folder, [{ target, body }]);

  expect(runModel(folder, { judge: "monitor", count: 5000, only }).verdict).toMatch(only);
});
