// Shows that the model can fail: each way of breaking the core must be caught, as the right promise.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { brokenRules } from "./broken-rules.js";
import { sabotagedCopy } from "./sabotage.js";
import { runModel, timeout } from "./spawn.js";

const idleUnderDeclarer = {
  singletons: [{ dependsOn: [1] }, { lifetime: "refCounted(0, uncounted)" }],
  steps: [{ on: 0 }, { do: "with", on: 1 }],
};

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
    target: "disposeWith",
    body: "if (args[2]) real(...args);",
    caughtAs: /was (left )?live/,
  },
  {
    promise: 2,
    flaw: "disposes a late instance twice",
    target: "disposeWith",
    body: "real(...args); if (!args[2]) real(...args);",
    caughtAs: /was disposed when it was/,
  },
  {
    promise: 3,
    flaw: "discovers no dependency",
    target: "currentFrame",
    body: 'const frame = real(); return frame?.phase === "creating" ? undefined : frame;',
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
    target: "forgetAnswer",
    body: "",
    caughtAs: /get\(\) gave \S+, which was (disposing|over)/,
  },
  {
    promise: 4,
    flaw: "does not wait for leases",
    target: "addLease",
    body: "const release = real(...args); args[0].leases = undefined; return release;",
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
    promise: 4,
    flaw: "keeps the arguments under creation.manual",
    target: "dropArguments",
    body: "",
    caughtAs: /arguments that had lapsed/,
  },
  {
    promise: 7,
    flaw: "refuses to refresh a live instance under creation.manual",
    find: "if (life.args && !reasonsToGo(life))",
    put: "if (false)",
    caughtAs: /groundless NOT_CREATED/,
  },
  {
    promise: 2,
    flaw: "counts a declared dependent in spite of countDeclared",
    find: "countsDeclared: countDeclared,",
    put: "countsDeclared: true,",
    caughtAs: /was idle, but not disposed/,
    scenario: idleUnderDeclarer,
  },
  {
    promise: 2,
    flaw: "takes the dependents that do not count with an idle instance",
    find: "{ ...limits, reason, spares, awaited, done }",
    put: "{ ...limits, reason, awaited, done }",
    caughtAs: /for no reason/,
    scenario: idleUnderDeclarer,
  },
  {
    promise: 3,
    flaw: "does not count a dependent that has used the instance",
    find: "const isOnlyListed = !user.needs?.get(node);",
    put: "const isOnlyListed = true;",
    caughtAs: /was disposed while its dependent/,
  },
  {
    promise: 4,
    flaw: "warns of a built-in policy",
    find: "!allowed.length || allowed.includes(kind)",
    put: "!allowed.length",
    caughtAs: /a built-in policy got a warning/,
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
    target: "newCell",
    body: "setTimeout(() => {}, 1); return real(...args);",
    caughtAs: /started a listener/,
  },
  {
    promise: 6,
    flaw: "creates an eager singleton when it is defined",
    find: "return new CellHandle(cell);",
    put: "if (name && cell.eager) (async () => cell.get())().catch(() => {}); return new CellHandle(cell);",
    caughtAs: /defining started/,
  },
];

async function runOn(edits, options) {
  const folder = mkdtempSync(join(tmpdir(), "policy-singleton-sabotage-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  await sabotagedCopy(folder, edits);
  return runModel(folder, options);
}

describe("the model", { timeout }, () => {
  const cases = sabotages.map((sabotage) => [sabotage.promise, sabotage.flaw, sabotage]);

  test.each(cases)("finds promise %i broken by a core that %s", async (promise, _, sabotage) => {
    const only = new RegExp(`^Promise ${promise} is broken: .*(${sabotage.caughtAs.source})`);

    const { scenario } = sabotage;

    const { status, verdict } = await runOn([sabotage], { count: 5000, only, scenario });

    expect(verdict).toMatch(only);
    expect(status).toBe(1);
  });

  const rules = brokenRules.map((broken) => [broken.rule, broken.flaw, broken]);

  test.each(rules)("finds rule %i of teardown broken by a core that %s", async (_, __, broken) => {
    const { verdict } = await runOn([broken], { scenario: broken.scenario });

    expect(verdict).toMatch(broken.verdict);
  });

  test("passes a copy whose sabotage changes nothing", async () => {
    const edit = { target: "dispose", body: "return real(...args);" };

    expect(await runOn([edit], { count: 500 })).toEqual({ status: 0, verdict: "" });
  });

  test("is not run on a copy that the sabotage has missed", async () => {
    const edit = { target: "noSuchFunction", body: "" };

    await expect(runOn([edit], {})).rejects.toThrow(/no longer applies/);
  });
});
