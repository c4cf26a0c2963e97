// Hands the lead over again and again among three processes, by every kind of fault in turn, and
// counts overlapping instances and fencing tokens that did not rise.
// Usage: npm run test:soak -- [--store file|postgres|ioredis|node-redis] [--handovers 100]
//   [--pool session|transaction|statement] [--defaults | --ttl 1000] [--seed 1] [--only FAULT]...
// With --store it runs storeLeader(), and without it leader().
import { mkdtempSync, rmSync } from "node:fs";
import { loadavg, tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { parseArgs } from "node:util";
import {
  startPgBouncer,
  startPostgres,
  startRedis,
  startStandby,
} from "../../../scripts/servers.mjs";
import { fromRoot } from "../../../scripts/tools.mjs";
import { install } from "../install.js";
import { seeded } from "../seeded.js";
import { createCluster, now, overlapsOf, staleTokensOf } from "./support/cluster.js";
import { promote, tellPooler } from "./support/switchover.js";

const { values } = parseArgs({
  options: {
    store: { type: "string" },
    pool: { type: "string" },
    handovers: { type: "string", default: "100" },
    defaults: { type: "boolean" },
    ttl: { type: "string", default: "1000" },
    seed: { type: "string", default: "1" },
    only: { type: "string", multiple: true },
  },
});

function wholeNumber(option) {
  if (/^[1-9]\d*$/.test(values[option])) return Number(values[option]);
  throw new Error(`--${option} takes a whole number above 0, not "${values[option]}".`);
}

function oneOf(option, choices, value = values[option]) {
  if (value === undefined || choices.includes(value)) return value;
  throw new Error(`Here --${option} takes ${choices.join(", ") || "nothing"}, not "${value}".`);
}

const handovers = wholeNumber("handovers");
const random = seeded(wholeNumber("seed"));
const store = oneOf("store", ["file", "postgres", "ioredis", "node-redis"]);
const onRedis = store?.endsWith("redis");
const modes = ["session", "transaction", ...(store ? ["statement"] : [])];
const pool = oneOf("pool", onRedis || store === "file" ? [] : modes);
const ttlMs = values.defaults ? 10_000 : wholeNumber("ttl");
const tuned = store
  ? { ttlMs }
  : { heartbeatMs: 50, heartbeatTimeoutMs: 250, stepDownMs: 400, graceMs: 500 };
if (onRedis) install(fromRoot("test/services/recipes"));

// Exiting is what stops the server and the replicas.
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(1));
let doing = "the start";
const stuck = setTimeout(() => {
  console.error(`No handover for a minute, at ${doing}.`);
  process.exit(1);
}, 60_000);

let server;
let folder;
if (store === "file") {
  folder = mkdtempSync(join(tmpdir(), "policy-singleton-soak-"));
  process.on("exit", () => rmSync(folder, { recursive: true, force: true, maxRetries: 10 }));
} else {
  server = await (onRedis ? startRedis(["appendonly yes"]) : startPostgres());
}
// By default PgBouncer stays away for 15 s from a server that it has found down.
const pooler = pool && (await startPgBouncer(server, { pool_mode: pool, server_login_retry: 0 }));
const settings = { store, folder, ...(!values.defaults && tuned) };
const cluster = createCluster(server, "soak", settings, pooler);

const timings = new Map();
const record = (row, ms) => timings.set(row, [...(timings.get(row) ?? []), ms]);
/** The terms that may overlap another. */
const paused = new Set();
const forgotten = new Set();
const termsSince = (time) => cluster.terms.filter(({ to }) => to > time);

/** A store's leader outlives a short outage and not a long one, so there are both. */
async function outage(target, how, meanwhile) {
  await target[how]();
  await meanwhile?.();
  if (store) await delay(random() * ttlMs);
  await target.start();
}

async function whilePaused(work) {
  record("PAUSE, until it had finished", await tellPooler(pooler, "PAUSE"));
  await work();
  await tellPooler(pooler, "RESUME");
}

/** The old primary keeps running until there is a successor, so that a leader left on it shows. */
async function switchOver(steps) {
  const [primary, standby] = [server, await startStandby(server)];
  server = standby;
  pooler.pointAt(standby);
  await steps(() => promote(standby, primary));
  return primary.remove;
}

/** Each breaks the leader. What it returns mends the damage, once there is a successor. */
const ofLeader = {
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
    const stoppedAt = now();
    return () => {
      for (const term of termsSince(stoppedAt)) if (term.replica === replica) paused.add(term);
      replica.child.kill("SIGCONT");
    };
  },
  ...(server && {
    "silent connection"({ replica }) {
      replica.proxy.silence();
      return replica.proxy.reopen;
    },
  }),
  ...(!store && {
    async pg_terminate_backend() {
      await cluster.terminate();
    },
    // The case that the grace period is for: the lock is free at once, and its holder is not told.
    async "silent, and terminated"({ replica }) {
      replica.proxy.silence();
      await cluster.terminate();
      return replica.proxy.reopen;
    },
  }),
};

/** These hit all replicas alike. */
const ofServer = {
  ...(server && {
    "server restart": () => outage(server, "stop"),
    "server crash": () => outage(server, "crash"),
  }),
  ...(onRedis && {
    "server crash, data lost": () =>
      outage(server, "crash", () => {
        rmSync(join(server.folder, "appendonlydir"), { recursive: true });
        for (const term of termsSince(now())) forgotten.add(term);
      }),
  }),
  ...(pooler && { "pooler crash": () => outage(pooler, "crash") }),
};

/** `leader()` fails these, as docs/postgres.md says, so it gets them only by `--only`. */
const ofMaintenance = pooler && {
  PAUSE: () => whilePaused(() => delay(random() * ttlMs)),
  "PAUSE, promote, RELOAD": () =>
    switchOver((promote) => whilePaused(() => promote().then(() => tellPooler(pooler, "RELOAD")))),
  "RELOAD, promote": () =>
    switchOver(async (promote) => {
      await tellPooler(pooler, "RELOAD");
      await tellPooler(pooler, "WAIT_CLOSE", 2000);
      await promote();
    }),
};

/** Waits until all three are in the election, so that a failover's time is that fault's alone. */
async function fullStrength() {
  while (String((await cluster.roles()).sort()) !== "leader,standby,standby") await delay(20);
}

const faults = { ...ofLeader, ...ofServer, ...ofMaintenance };
const kinds =
  values.only?.map((kind) => oneOf("only", Object.keys(faults), kind)) ??
  Object.keys(store ? faults : { ...ofLeader, ...ofServer });
let due = [];
for (let count = 0; count < 3; count++) await cluster.add();
for (let round = 0; round < handovers; round++) {
  if (!due.length) due = [...kinds];
  const [kind] = due.splice(random() * due.length, 1);
  doing = `handover ${round + 1}, by ${kind}`;
  // So that faults come at any point between two renewals.
  if (store) await delay((random() * ttlMs) / 3);
  await fullStrength();
  const term = await cluster.termAfter(0);
  const brokenAt = now();
  const mend = await faults[kind](term);
  const backAt = now();
  const mayOutlive = !(kind in ofLeader) && (store || !(kind in ofServer));
  if (mayOutlive) {
    // Long enough for a second leader to appear. If the first is still there, it is sent away.
    await delay(ttlMs * 1.2);
    if (term.to === Infinity) await (await ofLeader.SIGTERM(term))();
  }
  const next = await cluster.until(() => cluster.terms.find(({ from }) => from > brokenAt));
  if (mayOutlive) {
    record(`${kind}: time without a leader`, Math.max(0, next.from - term.to));
  } else {
    record(kind, next.from - brokenAt);
    if (kind in ofServer) record(`${kind}, from its return`, next.from - backAt);
  }
  await mend?.();
  await cluster.until(() => term.to < Infinity);
  stuck.refresh();
}
clearTimeout(stuck);
await cluster.close();
await pooler?.remove();
await server?.remove();

const rows = [...timings].sort().map(([kind, times]) => {
  const sorted = times.map(Math.round).sort((a, b) => a - b);
  const median = sorted[sorted.length >> 1];
  return [kind, { times: sorted.length, "median ms": median, "worst ms": sorted.at(-1) }];
});
const overlaps = overlapsOf(cluster.terms);
const among = (terms) => overlaps.filter((pair) => pair.some((term) => terms.has(term)));
const excused = [...among(paused), ...among(forgotten)];
const unexcused = overlaps.filter((pair) => !excused.includes(pair));
const failures = {
  "other overlaps": unexcused.length,
  "tokens that did not rise": staleTokensOf(cluster.terms).length,
  "PAUSEs that did not finish": [...timings.values()].flat().filter((ms) => ms === Infinity).length,
};
const policy = store ? `storeLeader() on ${store}` : "leader()";
const route = pooler ? ` through PgBouncer in ${pool} mode` : "";
const durations = values.defaults ? "the defaults" : JSON.stringify(tuned);
console.log(`From the fault to the next instance, for ${policy}${route}, with ${durations}:`);
console.table(Object.fromEntries(rows));
console.log(`${handovers} handovers, ${cluster.terms.length} instances`);
console.log(`seed ${values.seed}, load average ${loadavg()[0].toFixed(1)}`);
console.log(`overlaps with a paused leader: ${among(paused).length}`);
if (onRedis) console.log(`overlaps after Redis lost its data: ${among(forgotten).length}`);
for (const [what, count] of Object.entries(failures)) console.log(`${what}: ${count}`);
for (const [a, b] of unexcused) {
  const ms = Math.round(Math.min(a.to, b.to) - Math.max(a.from, b.from));
  console.log(`The terms ${a.token} and ${b.token} overlapped for ${ms} ms.`);
}
if (Object.values(failures).some(Boolean)) process.exitCode = 1;
