// This process is the main thread. All of it runs on the built package.
import { execFile } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { runInNewContext } from "node:vm";
import { Worker } from "node:worker_threads";
import { Piscina } from "piscina";
import { createRegistry, doubleCreate, lifetime, singleton, threading } from "policy-singleton";
import { describe, expect, it, onTestFinished } from "vitest";
import { defineCounter, made, waits } from "./fixtures/definitions.js";
import { until } from "./support.js";

const fixture = (name) => new URL(`./fixtures/${name}`, import.meta.url);
const newGate = () => new Int32Array(new SharedArrayBuffer(4));
const totalOf = async (handle) => (await handle.get()).add(0);
const nextWait = () => new Promise((resolve) => Object.assign(waits, { onBegin: resolve }));
const runScript = (url) =>
  promisify(execFile)(process.execPath, [fileURLToPath(url)], { timeout: 55_000 });

function spawn() {
  const worker = new Worker(fixture("worker.js"));
  onTestFinished(() => worker.terminate());
  worker.run = async (task, name, job) => {
    worker.postMessage({ task, name, ...job });
    return (await once(worker, "message"))[0];
  };
  return worker;
}

const spawnMany = (count) => Array.from({ length: count }, spawn);

function define(name, options) {
  const registry = createRegistry();
  const leases = () => registry.inspect().singletons[0]?.leases ?? 0;
  return { handle: defineCounter(name, { registry, ...options }), registry, leases };
}

describe("8 workers", () => {
  it("that race the first get() make one instance, in each of 50 rounds", async () => {
    const workers = spawnMany(8);
    for (let round = 0; round < 50; round++) {
      const name = `race ${round}`;
      define(name);
      const job = { gate: newGate(), racers: workers.length };
      const seen = await Promise.all(workers.map((worker) => worker.run("race", name, job)));
      expect(made.filter((each) => each === name)).toHaveLength(1);
      expect(seen).toEqual(workers.map(() => ({ id: made.length, threadId: 0 })));
    }
  });

  it("lose none of 10,000 increments each", async () => {
    const { handle } = define("count");
    const runs = spawnMany(8).map((worker) => worker.run("count", "count", { times: 10_000 }));
    expect(new Set((await Promise.all(runs)).flat()).size).toBe(80_000);
    expect(await totalOf(handle)).toBe(80_000);
  }, 180_000);
});

describe("the others go on, and teardown has nothing to wait for, after a worker", () => {
  async function expectRecovery(name, { handle, leases }, survivor) {
    await until(() => leases() === 0);
    const before = await totalOf(handle);
    expect(await survivor.run("lease", name)).toBe(before + 1);
    await handle.destroy();
  }

  it("is terminated mid-call and mid-lease", async () => {
    const defined = define("killed");
    const [survivor, ...victims] = spawnMany(3);
    await survivor.run("lease", "killed");
    for (const task of ["call", "leaseAndWait"]) {
      const victim = victims.pop();
      const begun = nextWait();
      victim.postMessage({ task, name: "killed", method: "wait" });
      const end = await begun;
      await victim.terminate();
      // The call itself goes on, under its own lease.
      await until(() => defined.leases() === 1);
      expect(await survivor.run("call", "killed", { method: "echo", args: [task] })).toBe(task);
      end();
    }
    await expectRecovery("killed", defined, survivor);
  });

  it("is terminated in a stream of calls", async () => {
    const defined = define("stream");
    const [survivor, ...victims] = spawnMany(4);
    for (const victim of victims) victim.postMessage({ task: "countUntilRefused", name: "stream" });
    await until(async () => (await totalOf(defined.handle)) > 1000);
    await Promise.all(victims.map((victim) => victim.terminate()));
    // What they had sent is still to be read.
    await survivor.run("lease", "stream");
    await expectRecovery("stream", defined, survivor);
  });

  it("exits mid-connect", async () => {
    const defined = define("early");
    const [survivor, victim] = spawnMany(2);
    victim.postMessage({ task: "connectAndExit", name: "early" });
    await once(victim, "exit");
    await survivor.run("lease", "early");
    await expectRecovery("early", defined, survivor);
  });

  it("crashes under a lease", async () => {
    const defined = define("crash");
    const [survivor, victim] = spawnMany(2);
    await expect(victim.run("crashUnderLease", "crash")).rejects.toThrow("JSON");
    await expectRecovery("crash", defined, survivor);
  });

  it("shuts down", async () => {
    const defined = define("leaves");
    const [survivor, leaver] = spawnMany(2);
    expect(await leaver.run("shutDown", "leaves")).toBe("destroyed");
    await expectRecovery("leaves", defined, survivor);
  });
});

describe("the instance is reached", () => {
  it("from nested workers", async () => {
    const { handle } = define("nested");
    expect(await spawn().run("nested", "nested", { depth: 2 })).toBe(1);
    expect(await totalOf(handle)).toBe(1);
  });

  it("from Piscina, whose idle threads hold up no teardown", async () => {
    const pool = new Piscina({ filename: fixture("tasks.js").href, minThreads: 2, maxThreads: 2 });
    onTestFinished(() => pool.destroy());
    const leased = define("leased", { lifetime: lifetime.refCounted() });
    await pool.run({ task: "lease", name: "leased" });
    await until(() => leased.handle.state === "virgin");

    const { handle, registry } = define("pool", { doubleCreate: doubleCreate.recreate });
    const job = { task: "count", name: "pool", times: 10 };
    for (let round = 0; round < 2; round++) {
      await handle.create();
      await Promise.all(Array.from({ length: 8 }, () => pool.run(job)));
      expect(await totalOf(handle)).toBe(80);
    }
    await registry.shutdown();
    expect((await pool.run({ task: "refusal", name: "pool" })).code).toBe("DEAD_REFERENCE");
  });

  it("by a worker that was started by a create, which gains no dependency from it", async () => {
    const { registry } = define("unrelated");
    const create = () => spawn().run("lease", "unrelated");
    await singleton({ name: "pool", registry, threading: threading.async, create }).get();
    expect(registry.inspect().singletons.map((each) => each.dependencies)).toEqual([[], []]);
  });

  it("by a worker that was too busy to read the answer in time", async () => {
    const gate = newGate();
    const { handle } = define("busy");
    const result = spawn().run("askThenBlock", "busy", { gate, timeoutMs: 50 });
    await until(() => handle.state === "active");
    Atomics.store(gate, 0, 1);
    Atomics.notify(gate, 0);
    expect(await result).toBe(1);
  });
});

describe("a worker is told", () => {
  it("what a method threw", async () => {
    define("throws");
    expect(await spawn().run("failure", "throws")).toMatchObject({
      name: "OwnError",
      message: "outer",
      code: "OUTER",
      stack: expect.stringMatching(/fail .*definitions\.js/),
      cause: { name: "TypeError", message: "inner", code: "INNER" },
    });
  });

  it("that its argument was too deeply nested for the main thread's smaller stack", async () => {
    define("deep");
    const [error, total] = await spawn().run("deeplyNested", "deep", { depth: 5000 });
    expect(error.message).toMatch(/^"deep" .* echo\(\)/);
    expect(total).toBe(1);
  });

  it("that the main thread has not defined the name", async () => {
    const refusal = await spawn().run("refusal", "missing", { timeoutMs: 200 });
    expect(refusal.code).toBe("UNREACHABLE");
  });

  it("that the main thread does not answer", async () => {
    define("blocked");
    const worker = spawn();
    await worker.run("refusal", "warm-up", { timeoutMs: 0 });
    const gate = newGate();
    const refusal = worker.run("refusalThenOpen", "blocked", { gate, timeoutMs: 50 });
    Atomics.wait(gate, 0, 0, 50_000);
    expect(await refusal).toMatchObject({
      code: "UNREACHABLE",
      message: expect.stringContaining("got no answer"),
    });
  });

  it("of the main thread's shutdown, which counts each call that succeeded", async () => {
    let last;
    const { handle, registry } = define("ending", { dispose: ({ add }) => (last = add(0)) });
    const workers = spawnMany(3);
    await Promise.all(workers.map((worker) => worker.run("refusal", "ending")));
    const runs = workers.map((worker) => worker.run("countUntilRefused", "ending"));
    await until(async () => (await totalOf(handle)) > 300);
    await registry.shutdown();
    const results = await Promise.all(runs);
    for (const { code } of results) expect(["SHUT_DOWN", "DEAD_REFERENCE"]).toContain(code);
    expect(results.reduce((sum, { count }) => sum + count, 0)).toBe(last);
  });
});

describe("a process", () => {
  it("lives while a call is pending, and ends by itself with its connections idle", async () => {
    expect(await runScript(fixture("idle.js"))).toEqual({ stdout: "disposed 7\n", stderr: "" });
  });

  it("with both builds has one listener, and one instance for each name", async () => {
    const { stdout } = await runScript(fixture("two-copies.cjs"));
    expect(JSON.parse(stdout)).toEqual({ totals: [1, 1, 2, 2], made: 2, listeners: 1 });
  });

  it("listens on the real process object where a test runner has put a copy in its place", () => {
    const path = fileURLToPath(new URL("../../dist/cjs/threads.js", import.meta.url));
    const sandbox = { exports: {}, require: createRequire(path), process: { ...process } };
    const inbox = runInNewContext(`${readFileSync(path, "utf8")}\nnodeThreads.inbox();`, sandbox);
    expect(inbox === process).toBe(true);
  });

  it("runs the example", async () => {
    const { stdout } = await runScript(new URL("../../examples/threads/main.js", import.meta.url));
    expect(stdout.match(/opened/g)).toHaveLength(1);
    expect(stdout).toContain("sold 1000 of 1000 seats\nclosed the office\n");
  });
});

it("tells a worker that its runtime lacks postMessageToThread()", async () => {
  const { stdout } = await runScript(fixture("old-runtime.cjs"));
  expect(stdout).toMatch(/^1\nCONFIGURATION "counter" .* no postMessageToThread.* 22\.5 or later/);
});
