// Shows that the model can fail: each way of breaking the core must be caught, as the right promise.
import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { describe, expect, onTestFinished, test } from "vitest";
import { sabotagedCopy } from "./sabotage.js";

const batch = fileURLToPath(new URL("batch.mjs", import.meta.url));

/** This only ends a run that hangs. */
const timeout = 600_000;

const sabotages = [
  {
    promise: 1,
    flaw: "does not wait for an async disposer",
    target: "dispose",
    body: "real(...args); finish(args[0]);",
    caughtAs: /was begun while \S+ was disposing/,
  },
  {
    promise: 2,
    flaw: "drops an instance that arrives late",
    target: "disposeLate",
    body: "",
    caughtAs: /was (left )?live/,
  },
  {
    promise: 2,
    flaw: "disposes a late instance twice",
    target: "disposeLate",
    body: "real(...args); real(...args);",
    caughtAs: /was disposed when it was/,
  },
  {
    promise: 3,
    flaw: "discovers no dependency",
    target: "depend",
    body: "",
    caughtAs: /was disposed while its dependent/,
  },
  {
    promise: 3,
    flaw: "ignores dependsOn",
    target: "readDeclared",
    body: "return new Set();",
    caughtAs: /was disposed while its dependent/,
  },
  {
    promise: 4,
    flaw: "leaves a disposed instance in the cache of get()",
    target: "close",
    body: "const { cell } = args[0]; const { warm } = cell; real(...args); cell.warm = warm;",
    caughtAs: /get\(\) gave \S+, which was (disposing|over)/,
  },
  {
    promise: 4,
    flaw: "does not wait for leases",
    target: "takeLease",
    body: "const lease = real(...args); args[0].leases.clear(); return lease;",
    caughtAs: /was disposed under a lease|did not wait for a keepAlive/,
  },
  {
    promise: 4,
    flaw: "throws an error that names no singleton",
    target: "deadReferenceError",
    body: 'return new Error("Dead.");',
    caughtAs: /no SingletonError/,
  },
  {
    promise: 5,
    flaw: "never times out",
    target: "after",
    body: "return () => {};",
    caughtAs: /never settled/,
  },
  {
    promise: 5,
    flaw: "swallows a failure that has no caller",
    target: "announceFailure",
    body: "if (args[0].definition.registry.listeners.size) real(...args);",
    caughtAs: /was swallowed/,
  },
  {
    promise: 5,
    flaw: "leaves a rejection unhandled",
    target: "disposeFailedError",
    body: "Promise.reject(args[1]); return real(...args);",
    caughtAs: /unhandled/,
  },
  {
    promise: 6,
    flaw: "starts a timer when a singleton is defined",
    target: "define",
    body: "setTimeout(() => {}, 1); return real(...args);",
    caughtAs: /started a listener/,
  },
  {
    promise: 6,
    flaw: "creates an eager singleton when it is defined",
    target: "define",
    body: "const handle = real(...args); if (args[0].name && args[0].creation.eager) (async () => handle.get())().catch(() => {}); return handle;",
    caughtAs: /defining started/,
  },
];

function runModel(sabotage, count) {
  const folder = mkdtempSync(join(tmpdir(), "policy-singleton-sabotage-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  sabotagedCopy(folder, sabotage);
  const args = [batch, count, 1, folder, sabotage.promise ?? ""];
  return spawnSync(process.execPath, args, { encoding: "utf8", timeout });
}

describe("the model", { timeout }, () => {
  const cases = sabotages.map((sabotage) => [sabotage.promise, sabotage.flaw, sabotage]);

  test.each(cases)("finds promise %i broken by a core that %s", (_promise, _flaw, sabotage) => {
    const { status, stderr } = runModel(sabotage, 5000);

    const [verdict] = stderr.split("\n");
    expect(verdict).toContain(`Promise ${sabotage.promise} is broken`);
    expect(verdict).toMatch(sabotage.caughtAs);
    expect(status).toBe(1);
  });

  test("passes a copy whose sabotage changes nothing", () => {
    const result = runModel({ target: "dispose", body: "return real(...args);" }, 500);

    expect(result).toMatchObject({ status: 0, stderr: "" });
  });

  test("is not run on a copy that the sabotage has missed", () => {
    expect(() => runModel({ target: "noSuchFunction", body: "" }, 1)).toThrow(/no longer applies/);
  });
});
