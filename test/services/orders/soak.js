// Starts and stops the order service under load, and counts from outside it what was lost.
import { setTimeout as sleep } from "node:timers/promises";
import { fromRoot } from "../../../scripts/tools.mjs";
import { launch } from "../../platform/child.js";
import { install } from "../install.js";
import { seeded } from "../seeded.js";
import { startBackends } from "./backends.js";
import { load } from "./load.js";

/** Only ends a wait that would never end: no count depends on speed. */
const hangMs = 60_000;

/** Resolves to whether `holds()` came true in time. */
async function until(holds) {
  for (const limit = performance.now() + hangMs; performance.now() < limit; await sleep(3)) {
    if (await holds()) return true;
  }
  return false;
}

/** One life of the service: it ends by a SIGTERM at a random moment of the phase `stopIn`. */
async function live({ backends, main, random, name, stopIn, rotations, startUpMs }) {
  const bornAt = performance.now();
  const child = launch([process.execPath, main], {
    env: { ...process.env, ...backends.env },
    timeout: (rotations + 2) * hangMs,
    killSignal: "SIGKILL",
  });
  const life = { rotations: 0, stalePools: 0 };
  const requests = child.printed(/Server listening at/).then(
    (line) => load(Number(/127\.0\.0\.1:(\d+)/.exec(line)[1]), name),
    () => [],
  );

  try {
    if (stopIn === "loading") {
      await sleep(random() * startUpMs);
    } else if (stopIn === "connecting") {
      // The first sign that start() is under way.
      await until(async () => (await backends.redisConnections()) > 0);
      await sleep(random() * 100);
    } else {
      await child.printed(/"msg":"started"/);
      life.startUpMs = performance.now() - bornAt;
      for (; life.rotations < rotations; life.rotations++) {
        await sleep(100 + random() * 200);
        const old = await backends.publishCredentials();
        child.kill("SIGHUP");
        const moved = async () =>
          child.output().lines.filter((line) => line.includes("credentials reloaded")).length >
            life.rotations && !(await backends.postgresConnections(old));
        if (!(await until(moved))) life.stalePools++;
        await backends.changePassword(old);
      }
      await sleep(100 + random() * 500);
      if (stopIn === "refreshing") {
        child.kill("SIGHUP");
        await sleep(random() * 20);
      }
    }
  } finally {
    child.kill("SIGTERM");
  }

  const { lines, ...end } = await child.ended;
  const open = async () =>
    (await backends.postgresConnections()) + (await backends.redisConnections());
  await until(async () => !(await open()));
  return {
    ...life,
    end,
    log: lines.map((line) => JSON.parse(line)),
    requests: await requests,
    connectionsLeft: await open(),
  };
}

const phases = ["serving", "connecting", "serving", "refreshing", "loading", "serving"];

/**
 * Runs the soak. `done` says how much happened, and every count in `lost` should be 0. `evidence`
 * has what the service printed about its failures. `main` is the program, for a broken copy of it.
 */
export async function soak({ stops, rotations, seed, main = fromRoot("examples/orders/main.js") }) {
  install(fromRoot("examples/orders"));
  const backends = await startBackends();
  try {
    const random = seeded(seed);
    const plan = Array.from({ length: stops }, (_, i) => ({
      name: `life${i}`,
      stopIn: phases[i % phases.length],
      rotations: 0,
    }));
    const serving = plan.filter(({ stopIn }) => stopIn === "serving");
    for (let i = 0; i < rotations; i++) serving[Math.floor(random() * serving.length)].rotations++;

    const lives = [];
    for (const each of plan) {
      const startUpMs = lives.findLast((life) => life.startUpMs)?.startUpMs;
      lives.push(await live({ ...each, backends, main, random, startUpMs }));
    }
    return await count(lives, backends);
  } finally {
    await backends.remove();
  }
}

async function count(lives, backends) {
  const sum = (of) => lives.reduce((total, life) => total + Number(of(life)), 0);
  const logged = (log, message) => log.filter(({ msg }) => msg === message);
  const log = lives.flatMap((life) => life.log);
  const loggedOrders = (message) => new Set(logged(log, message).map(({ order }) => order));
  const lacking = (ids, set) => ids.filter((id) => !set.has(id)).length;

  const [rows, stored] = [new Set(await backends.orders()), loggedOrders("order stored")];
  const reached = lives
    .flatMap(({ requests }) => requests)
    .filter(({ id, reached }) => reached || rows.has(id) || stored.has(id));
  const reachedIds = reached.map(({ id }) => id);

  const jobs = await backends.jobs("completed", "failed", "active", "waiting", "delayed");
  const begun = jobs.filter((job) => job.attemptsStarted);
  const begunIds = begun.map(({ data }) => data.id);
  const receipts = await backends.receipts();

  // A reload that a stop overtook is refused, which is as it should be.
  const errors = log.filter(
    ({ level, err, req }) => level >= 50 && (req || err?.code !== "SHUT_DOWN"),
  );
  const unclean = lives.filter(({ end }) => end.signal !== "SIGTERM" || end.stderr);

  return {
    done: {
      stops: lives.length,
      stopsWhileLoading: sum(({ log }) => !log.length),
      stopsDuringStart: sum(({ log }) => log.length > 0 && !logged(log, "started").length),
      rotations: sum((life) => life.rotations),
      requests: reached.length,
      jobs: begun.length,
    },
    lost: {
      requestsNotAnswered201: reached.filter(({ status }) => status !== 201).length,
      requestsWithoutRow: lacking(reachedIds, rows),
      requestsWithoutLogLine: lacking(reachedIds, stored),
      requestsWithoutJob: lacking(reachedIds, new Set(jobs.map(({ data }) => data.id))),
      jobsNotFinished: begun.filter((job) => !job.finishedOn || job.failedReason).length,
      jobsBegunTwice: begun.filter((job) => job.attemptsStarted > 1).length,
      jobsWithoutRow: lacking(begunIds, new Set(receipts)),
      jobsWithTwoRows: receipts.length - new Set(receipts).size,
      jobsWithoutLogLine: lacking(begunIds, loggedOrders("receipt written")),
      poolsWithoutLastLogLine:
        logged(log, "pool opened").length - logged(log, "pool closed").length,
      poolsOpenAfterRotation: sum((life) => life.stalePools),
      connectionsLeft: sum((life) => life.connectionsLeft),
      connectionsAbandoned: await backends.abandonedConnections(),
      errorsLogged: errors.length,
      stopsWithTimeout: sum(({ end }) => end.stderr.includes("TIMEOUT")),
      stopsNotClean: unclean.length,
    },
    evidence: [...unclean.map(({ end }) => end), ...errors].slice(0, 5),
  };
}
