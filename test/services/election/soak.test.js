// The short form of the handover soak: each kind of fault at least once on each store.
import { beforeAll, test, vi } from "vitest";
import { fromRoot } from "../../../scripts/tools.mjs";
import { launch } from "../../platform/child.js";
import { install } from "../install.js";

const timeout = 300_000;
// They mostly wait.
vi.setConfig({ maxConcurrency: 8 });

function soak({ onTestFinished }, ...args) {
  const child = launch([process.execPath, fromRoot("test/services/postgres/soak.mjs"), ...args]);
  onTestFinished(() => child.kill());
  return child.ended;
}

beforeAll(() => install(fromRoot("test/services/recipes")), 600_000);

const only = (...faults) => faults.flatMap((fault) => ["--only", fault]);

test.concurrent.for([
  ["postgres", 6, []],
  ["postgres in session mode", 2, ["--pool", "session", ...only("PAUSE", "RELOAD, promote")]],
  [
    "postgres in transaction mode",
    2,
    ["--pool", "transaction", ...only("pooler crash", "PAUSE, promote, RELOAD")],
  ],
  ["postgres in statement mode", 2, ["--pool", "statement", ...only("PAUSE", "SIGKILL")]],
  ["ioredis", 7, []],
  ["node-redis", 7, []],
  ["file", 3, []],
])(
  "on %s no two leaders overlap, and every token rises",
  { timeout },
  async ([where, count, args], context) => {
    const [store] = where.split(" ");
    const end = await soak(context, "--store", store, "--handovers", count, "--ttl", 2000, ...args);
    context.expect(end.code, [...end.lines, end.stderr].join("\n")).toBe(0);
    context.expect(end.lines).toContain("other overlaps: 0");
  },
);

test.concurrent("the soak finds the second leader that leader() has after a RELOAD", {
  timeout,
}, async (context) => {
  const args = ["--pool", "transaction", "--defaults", "--handovers", 1];
  const end = await soak(context, ...args, ...only("RELOAD, promote"));
  context.expect(end.lines).toContain("other overlaps: 1");
  context.expect(end.code).toBe(1);
});
