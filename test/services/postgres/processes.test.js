import { execFile } from "node:child_process";
import { cpSync, mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { afterAll, beforeAll, describe, test } from "vitest";
import { firstCommit, laterCommits, releasedBuild, releases } from "../../../scripts/released.mjs";
import { startPgBouncer, startPostgres } from "../../../scripts/servers.mjs";
import { fromRoot } from "../../../scripts/tools.mjs";
import { createCluster, now, overlapsOf, staleTokensOf } from "./support/cluster.js";

// Real time. A replica may be stalled for 2 s before that could look like an overlap.
const durations = { heartbeatMs: 100, heartbeatTimeoutMs: 2000, stepDownMs: 2400, graceMs: 2500 };

let server;
let pooler;
beforeAll(async () => {
  for (const commit of releases) releasedBuild(commit);
  server = await startPostgres();
  pooler = await startPgBouncer(server, { pool_mode: "transaction" });
});
afterAll(async () => {
  await pooler?.remove();
  await server?.remove();
});

/** Three processes, and the term of the one that leads. */
async function threeReplicas({ task, onTestFinished }, on = server, gateway = on) {
  const cluster = createCluster(on, task.id, durations, gateway);
  onTestFinished(cluster.close);
  for (let count = 0; count < 3; count++) await cluster.add();
  const first = await cluster.termAfter(0);
  return { cluster, first, leader: first.replica };
}

describe.concurrent("among three processes, one instance at a time outlasts", () => {
  test("SIGKILL", async (context) => {
    const { cluster, first, leader } = await threeReplicas(context);
    await cluster.kill(leader);
    const next = await cluster.termAfter(first.from);
    context.expect(next.replica).not.toBe(leader);
    context.expect(overlapsOf(cluster.terms)).toEqual([]);
  });

  test("SIGTERM, which disposes the leader and ends a standby", async (context) => {
    const { cluster, first, leader } = await threeReplicas(context);
    const [standby, last] = [...cluster.replicas].filter((each) => each !== leader);
    for (const replica of [standby, leader]) {
      replica.child.kill("SIGTERM");
      context.expect(await replica.ended).toBe("SIGTERM");
    }
    context.expect((await cluster.termAfter(first.from)).replica).toBe(last);
    context.expect(first.disposed).toBe(true);
    context.expect(overlapsOf(cluster.terms)).toEqual([]);
  });

  test("SIGSTOP, but for the paused leader, which steps down as it wakes", async (context) => {
    const { cluster, first, leader } = await threeReplicas(context);
    leader.child.kill("SIGSTOP");
    const next = await cluster.termAfter(first.from);
    leader.child.kill("SIGCONT");
    await cluster.until(() => first.disposed && leader.failures.length);
    context.expect(next.replica).not.toBe(leader);
    context.expect(leader.failures).toContain("UNREACHABLE");
    context.expect(overlapsOf(cluster.terms).map(([earlier]) => earlier)).toEqual([first]);
  });

  test("pg_terminate_backend", async (context) => {
    const { cluster, first, leader } = await threeReplicas(context);
    await cluster.terminate();
    await cluster.termAfter(first.from);
    context.expect(leader.failures).toContain("UNREACHABLE");
    context.expect(overlapsOf(cluster.terms)).toEqual([]);
  });

  test("a connection that goes silent", async (context) => {
    const { cluster, first, leader } = await threeReplicas(context);
    leader.proxy.silence();
    context.expect((await cluster.termAfter(first.from)).replica).not.toBe(leader);
    context.expect(overlapsOf(cluster.terms)).toEqual([]);
  });

  test("a restart of the server", async (context) => {
    const own = await startPostgres();
    context.onTestFinished(own.remove);
    const { cluster, first } = await threeReplicas(context, own);
    await own.stop();
    await cluster.until(() => [...cluster.replicas].every(({ failures }) => failures.length));
    const restartedAt = now();
    await own.start();
    await cluster.termAfter(restartedAt);
    context.expect(first.disposed).toBe(true);
    context.expect(cluster.replicas.size).toBe(3);
    context.expect(overlapsOf(cluster.terms)).toEqual([]);
  });
});

describe.concurrent("through a pooler in transaction mode, a successor with a higher token follows", () => {
  test.for([
    ["SIGKILL", ({ child }) => child.kill("SIGKILL")],
    ["SIGSTOP", ({ child }) => child.kill("SIGSTOP")],
    ["a connection that goes silent", ({ proxy }) => proxy.silence()],
  ])("%s", async ([kind, fault], context) => {
    const { cluster, first, leader } = await threeReplicas(context, server, pooler);
    fault(leader);
    context.expect((await cluster.termAfter(first.from)).replica).not.toBe(leader);
    context.expect(staleTokensOf(cluster.terms)).toEqual([]);
    if (kind !== "SIGSTOP") context.expect(overlapsOf(cluster.terms)).toEqual([]);
  });
});

describe.concurrent("a replica on an earlier release", () => {
  /** Resolves once a replica that was wrongly given the lock just now would have its instance. */
  async function outlastGrace(name) {
    const witness = createCluster(server, `${name} witness`, durations);
    await witness.add();
    await witness.termAfter(0).finally(witness.close);
  }

  test.for(
    releases.flatMap((commit) => [
      [commit, "directly"],
      [commit, "through a pooler"],
    ]),
  )(
    "(%s) and a new one that connects %s each wait for the other",
    async ([commit, route], { expect, task, onTestFinished }) => {
      const cluster = createCluster(server, task.id, durations);
      onTestFinished(cluster.close);
      const old = { root: releasedBuild(commit) };
      const today = { via: route === "directly" ? server : pooler };
      await cluster.add(old);
      let term = await cluster.termAfter(0);
      for (const kind of [today, old]) {
        const standby = await cluster.add(kind);
        await outlastGrace(task.id);
        expect(standby.term).toBeUndefined();
        term.replica.child.kill("SIGTERM");
        term = await cluster.termAfter(term.from);
        expect(term.replica).toBe(standby);
      }
      expect(overlapsOf(cluster.terms)).toEqual([]);
      if (commit !== firstCommit) expect(staleTokensOf(cluster.terms)).toEqual([]);
    },
  );

  test.for(laterCommits)(
    "(%s) has an example that runs on today's build",
    async (commit, { expect, onTestFinished }) => {
      // As deep in this package as the example is, so that it finds today's build and scripts.
      const folder = mkdtempSync(fromRoot(".tmp/leader-"));
      onTestFinished(() => rmSync(folder, { recursive: true }));
      cpSync(join(releasedBuild(commit), "examples/leader"), folder, { recursive: true });
      const { stdout } = await promisify(execFile)(process.execPath, [join(folder, "main.js")]);
      expect(stdout).toContain("took over after");
    },
  );

  // The first release's session lock lies on a pooled connection, and so is granted to whoever gets that one next.
  test("that leads through a transaction pooler has gone before a new one leads", async (context) => {
    const own = await startPgBouncer(server, { pool_mode: "transaction" });
    context.onTestFinished(own.remove);
    const cluster = createCluster(server, context.task.id, durations, own);
    context.onTestFinished(cluster.close);
    await cluster.add({ root: releasedBuild(firstCommit) });
    const first = await cluster.termAfter(0);
    const successor = await cluster.add();
    context.expect((await cluster.termAfter(first.from)).replica).toBe(successor);
    context.expect(overlapsOf(cluster.terms)).toEqual([]);
  });
});

describe.concurrent("a process", () => {
  /** Runs `body` after `cron` is defined, and resolves to its output if it ends with code 0. */
  function run(name, { type = "module", dispose = "() => console.log('disposed')" }, body) {
    const load = type === "module" ? "await import" : "require";
    const options = { connection: server.url, ...durations };
    const source = `(async () => {
      const { creation, shutdown, singleton, start } = ${load}("policy-singleton");
      const { leader } = ${load}("policy-singleton/postgres");
      const cron = singleton({
        name: ${JSON.stringify(name)}, creation: creation.eager,
        threading: leader(${JSON.stringify(options)}), create: () => "jobs", dispose: ${dispose},
      });
      ${body}
    })()`;
    return promisify(execFile)(process.execPath, [`--input-type=${type}`, "--eval", source], {
      cwd: fileURLToPath(new URL("../../..", import.meta.url)),
      timeout: 50_000,
    });
  }

  test.for(["module", "commonjs"])(
    "ends by itself after shutdown(), as %s",
    async (type, { expect }) => {
      const body = "console.log(await cron.get()); await shutdown();";
      expect((await run(type, { type }, body)).stdout).toBe("jobs\ndisposed\n");
    },
  );

  test("ends by itself after a shutdown() before it was elected", async ({ expect, task }) => {
    const body = "await start(); await shutdown(); console.log(cron.state);";
    expect((await run(task.name, {}, body)).stdout).toBe("destroyed\n");
  });

  test("is not kept running by the lock of a disposer that hangs", async ({ expect, task }) => {
    const body = `await cron.get();
      await shutdown({ timeoutMs: 1 }).catch(({ errors }) => console.log(errors[0].code));`;
    const { stdout } = await run(task.name, { dispose: "() => new Promise(() => {})" }, body);
    expect(stdout).toBe("TIMEOUT\n");
  });

  test("runs a synchronous disposer at process.exit()", async ({ expect, task }) => {
    const { stdout } = await run(task.name, {}, "await cron.get(); process.exit(0);");
    expect(stdout).toBe("disposed\n");
  });
});
