import { describe, expect, it, onTestFinished } from "vitest";
import { cleanExit, deathBy, start } from "./program.js";

/** Starts a primary with two workers, in a process group of its own, and waits for them. */
async function serveCluster({ options = "", primary = "", worker = stoppingWorker }) {
  const child = start(
    `
    import cluster from "node:cluster";
    import { once } from "node:events";
    if (cluster.isPrimary) {
      shutdownOnSignals(${options});
      slowResource("primary").get();
      await Promise.all([cluster.fork(), cluster.fork()].map((each) => once(each, "message")));
      // Only a primary that is still there can answer.
      cluster.on("message", (worker, message) => message === "may I?" && worker.send("yes"));
      ${primary}
      say("ready");
    } else {
      ${worker}
      stayAlive();
      process.send("up");
    }
    `,
    { detached: true },
  );
  const killGroup = (signal) => process.kill(-child.pid, signal);
  let over = false;
  child.once("close", () => {
    over = true;
  });
  onTestFinished(() => over || killGroup("SIGKILL"));
  await child.printed("ready");
  return Object.assign(child, { killGroup });
}

const askPrimary = `process.send("may I?"); await once(process, "message");`;
const stoppingWorker = `
  shutdownOnSignals({ timeoutMs: Infinity });
  resource("worker", { async dispose() { ${askPrimary} say("disposed worker"); } }).get();
`;
const inOrder = (signal) => ({
  ...cleanExit("ready", "disposed worker", "disposed worker", "disposed primary"),
  ...deathBy(signal),
});

describe("a cluster's primary", () => {
  it.each([
    ["SIGTERM", "it alone", "kill"],
    ["SIGTERM", "the group", "killGroup"],
    ["SIGINT", "the group", "killGroup"],
  ])("stops after its workers, on %s to %s", async (signal, _, kill) => {
    const child = await serveCluster({});
    child[kill](signal);
    expect(await child.ended).toEqual(inOrder(signal));
  });

  it("does not force the exit of a worker that hears the signal from it late", async () => {
    const child = await serveCluster({
      primary: `
        const workers = Object.values(cluster.workers);
        const stopping = workers.map((each) => once(each, "message"));
        for (const each of workers) process.kill(each.process.pid, "SIGTERM");
        await Promise.all(stopping);`,
      worker: `
        let now = 0;
        performance.now = () => now;
        shutdownOnSignals({ timeoutMs: Infinity });
        resource("worker", {
          async dispose() {
            await turn();
            now += 2000;
            const again = once(process, "SIGTERM");
            process.send("stopping");
            await again;
            await turn();
            say("disposed worker");
          },
        }).get();`,
    });
    child.kill("SIGTERM");
    expect(await child.ended).toEqual(inOrder("SIGTERM"));
  });

  it("tells a listener that replaces crashed workers that these were meant to end", async () => {
    const child = await serveCluster({
      primary: `cluster.on("exit", (worker) => worker.exitedAfterDisconnect || say("replaced"));`,
    });
    child.kill("SIGTERM");
    expect(await child.ended).toEqual(inOrder("SIGTERM"));
  });

  it("ends though a listener replaces every worker", async () => {
    const child = await serveCluster({ primary: `cluster.on("exit", () => cluster.fork());` });
    child.kill("SIGTERM");
    const { code, signal, lines } = await child.ended;
    expect({ code, signal }).toEqual(deathBy("SIGTERM"));
    expect(lines).toEqual(expect.arrayContaining(["disposed worker", "disposed primary"]));
  });

  it("accepts workers that simply die of the signal", async () => {
    const child = await serveCluster({ worker: "" });
    child.kill("SIGTERM");
    expect(await child.ended).toEqual({
      ...cleanExit("ready", "disposed primary"),
      ...deathBy("SIGTERM"),
    });
  });

  it("names a worker whose shutdown failed, and exits with code 1", async () => {
    const child = await serveCluster({
      worker: `
        shutdownOnSignals();
        resource("db", { dispose() { if (cluster.worker.id === 2) throw new Error("disk full"); } }).get();`,
    });
    child.kill("SIGTERM");
    const end = await child.ended;
    expect(end).toMatchObject({ code: 1, lines: ["ready", "disposed primary"] });
    expect(end.stderr).toContain('"cluster worker 2" ended with exit code 1');
    expect(end.stderr).not.toContain("cluster worker 1");
  });

  it("kills a worker that outlasts the deadline, and names it", async () => {
    const child = await serveCluster({
      options: "{ deadlineMs: 1 }",
      worker: `process.on("SIGTERM", () => {});`,
    });
    child.kill("SIGTERM");
    const end = await child.ended;
    expect(end.code).toBe(1);
    expect(end.stderr).toMatch(/"cluster worker 1" was still running 1001 ms after SIGTERM/);
  });

  it("stops its workers when it crashes", async () => {
    const child = await serveCluster({
      options: "{ crashes: true }",
      primary: `process.on("SIGHUP", () => { throw new Error("boom"); });`,
    });
    child.kill("SIGHUP");
    expect(await child.ended).toMatchObject({ code: 1, lines: inOrder("SIGTERM").lines });
  });
});
