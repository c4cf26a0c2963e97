// Hands the lead over again and again among three processes, by every kind of fault in turn, and
// counts overlapping instances and fencing tokens that did not rise.
// Usage: npm run test:soak -- [--handovers 100] [--defaults] [--pool session|transaction]
import { setTimeout as delay } from "node:timers/promises";
import { parseArgs } from "node:util";
import { startPgBouncer, startPostgres } from "../../../scripts/servers.mjs";
import { createCluster, now, overlapsOf, staleTokensOf } from "./support/cluster.js";

const { values } = parseArgs({
  options: {
    handovers: { type: "string", default: "100" },
    defaults: { type: "boolean" },
    pool: { type: "string" },
  },
});
const handovers = Number(values.handovers);
if (!Number.isInteger(handovers) || handovers < 1) {
  throw new Error(`--handovers takes a whole number above 0, not "${values.handovers}".`);
}
if (![undefined, "session", "transaction"].includes(values.pool)) {
  throw new Error(`--pool takes session or transaction, not "${values.pool}".`);
}
const tuned = { heartbeatMs: 50, heartbeatTimeoutMs: 250, stepDownMs: 400, graceMs: 500 };

// Exiting is what stops the server and the replicas.
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(1));
const stuck = setTimeout(() => {
  console.error("No handover for a minute.");
  process.exit(1);
}, 60_000);

const server = await startPostgres();
// By default PgBouncer stays away for 15 s from a server that it has found down.
const pooler =
  values.pool && (await startPgBouncer(server, { pool_mode: values.pool, server_login_retry: 0 }));
const cluster = createCluster(server, "soak", values.defaults ? {} : tuned, pooler);
const paused = new Set();

/** Each breaks the leader. What it returns mends the damage, once there is a successor. */
const faults = {
  async SIGKILL({ replica }) {
    await cluster.kill(replica);
    return cluster.add;
  },
  async SIGTERM({ replica }) {
    replica.child.kill("SIGTERM");
    await replica.ended;
    return cluster.add;
  },
  SIGSTOP({ replica }) {
    replica.child.kill("SIGSTOP");
    paused.add(replica.term);
    return () => replica.child.kill("SIGCONT");
  },
  async pg_terminate_backend() {
    await cluster.terminate();
  },
  "silent connection"({ replica }) {
    replica.proxy.silence();
    return replica.proxy.reopen;
  },
  // The case that the grace period is for: the lock is free at once, and its holder is not told.
  async "silent, and terminated"({ replica }) {
    replica.proxy.silence();
    await cluster.terminate();
    return replica.proxy.reopen;
  },
  async "server restart"() {
    await server.stop();
    await server.start();
  },
  async "server crash"() {
    await server.crash();
    await server.start();
  },
  ...(pooler && {
    async "pooler crash"() {
      await pooler.crash();
      await pooler.start();
    },
  }),
};

/** Waits until all three are in the election, so that a failover's time is that fault's alone. */
async function fullStrength() {
  while (String((await cluster.roles()).sort()) !== "leader,standby,standby") await delay(20);
}

const kinds = Object.keys(faults);
const failovers = new Map();
const record = (row, ms) => failovers.set(row, [...(failovers.get(row) ?? []), ms]);
let latest = 0;
for (let count = 0; count < 3; count++) await cluster.add();
for (let round = 0; round < handovers; round++) {
  const kind = kinds[round % kinds.length];
  await fullStrength();
  const term = await cluster.termAfter(latest);
  const brokenAt = now();
  const mend = await faults[kind](term);
  const downMs = /restart|crash/.test(kind) ? now() - brokenAt : 0;
  const next = await cluster.termAfter(brokenAt);
  record(kind, next.from - brokenAt);
  if (downMs) record(`${kind}, from its return`, next.from - brokenAt - downMs);
  await mend?.();
  await cluster.until(() => term.to < Infinity);
  latest = brokenAt;
  stuck.refresh();
}
clearTimeout(stuck);
await cluster.close();
await pooler?.remove();
await server.remove();

const rows = [...failovers].map(([kind, times]) => {
  const sorted = times.map(Math.round).sort((a, b) => a - b);
  const median = sorted[sorted.length >> 1];
  return [kind, { handovers: sorted.length, "median ms": median, "worst ms": sorted.at(-1) }];
});
const overlaps = overlapsOf(cluster.terms);
const unexcused = overlaps.filter((pair) => !pair.some((term) => paused.has(term)));
const staleTokens = staleTokensOf(cluster.terms);
const route = pooler ? `through PgBouncer in ${values.pool} mode` : "directly";
console.log(
  `From the fault to the next instance, ${route}, with ${values.defaults ? "the defaults" : JSON.stringify(tuned)}:`,
);
console.table(Object.fromEntries(rows));
console.log(`${handovers} handovers, ${cluster.terms.length} instances`);
console.log(`overlaps with a paused leader: ${overlaps.length - unexcused.length}`);
console.log(`other overlaps: ${unexcused.length}`);
console.log(`tokens that did not rise: ${staleTokens.length}`);
if (unexcused.length || staleTokens.length) process.exitCode = 1;
