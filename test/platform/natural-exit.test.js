import { describe, expect, it } from "vitest";
import { cleanExit, run } from "./program.js";

describe("when the event loop has drained", () => {
  it("awaits each async disposer, dependents first", async () => {
    const end = await run(`
      const log = resource("log");
      const db = slowResource("db", { create: () => log.get() });
      const api = slowResource("api", { dependsOn: [db] });
      api.get();
      db.get();
      setTimeout(say, 1, "work");
    `);
    expect(end).toEqual(cleanExit("work", "disposed api", "disposed db", "disposed log"));
  });

  it("runs an instance's own disposer", async () => {
    const end = await run(`
      singleton({
        threading: threading.async,
        create: async () => ({ [Symbol.asyncDispose]: () => turn().then(() => say("disposed")) }),
      }).get();
    `);
    expect(end).toEqual(cleanExit("disposed"));
  });

  it("disposes a singleton that a disposer uses first, and a revived phoenix", async () => {
    const end = await run(`
      const audit = slowResource("audit");
      const log = resource("log", { deadReference: deadReference.phoenix });
      resource("db", { dispose: async () => { await turn(); audit.get(); log.get(); } }).get();
      log.get();
    `);
    expect(end).toEqual(cleanExit("disposed log", "disposed log", "disposed audit"));
  });

  it("disposes nothing twice after an explicit shutdown", async () => {
    const end = await run(`slowResource("db").get(); await shutdown(); say("after");`);
    expect(end).toEqual(cleanExit("disposed db", "after"));
  });

  it("disposes a phoenix that was revived after an explicit shutdown", async () => {
    const end = await run(`
      const log = slowResource("log", { deadReference: deadReference.phoenix });
      log.get();
      await shutdown();
      log.get();
    `);
    expect(end).toEqual(cleanExit("disposed log", "disposed log"));
  });

  it("leaves leaky singletons and other registries alone", async () => {
    const end = await run(`
      resource("leaky", { lifetime: lifetime.leaky }).get();
      resource("apart", { registry: createRegistry() }).get();
      resource("db").get();
    `);
    expect(end).toEqual(cleanExit("disposed db"));
  });

  it("waits neither for leases nor for an idle timer", async () => {
    const end = await run(`
      const db = slowResource("db");
      db.acquire();
      db.keepAlive();
      resource("cache", { lifetime: lifetime.refCounted({ idleMs: 1e9 }) }).acquire().release();
    `);
    expect(end).toEqual(cleanExit("disposed cache", "disposed db"));
  });

  it("signals a creation in flight, and disposes its result", async () => {
    const end = await run(`
      resource("log").get();
      resource("db", {
        threading: threading.async,
        create: ({ signal }) => new Promise((resolve) => signal.addEventListener("abort", resolve)),
      }).get().catch((error) => say(error.code));
    `);
    expect(end).toEqual(cleanExit("SHUT_DOWN", "disposed db", "disposed log"));
  });

  it("keeps an instance with nothing to dispose readable in exit listeners", async () => {
    const end = await run(`
      const config = singleton({ create: () => ({ port: 80 }) });
      const db = resource("db", { create: () => config.get() });
      process.on("exit", () => say("earlier", config.get().port));
      db.get();
      process.on("exit", () => say("later", config.get().port));
    `);
    expect(end).toEqual(cleanExit("disposed db", "earlier 80", "later 80"));
  });

  it("disposes a worker thread's instances when that thread's loop drains", async () => {
    const worker = `
      import { parentPort } from "node:worker_threads";
      import { singleton } from "policy-singleton";
      singleton({ create: () => 1, dispose: async () => parentPort.postMessage(await "worker's") }).get();
    `;
    const end = await run(
      `
      import { Worker } from "node:worker_threads";
      resource("main's").get();
      new Worker("./worker.mjs").on("message", (name) => say("disposed", name));
      `,
      { files: { "worker.mjs": worker } },
    );
    expect(end).toEqual(cleanExit("disposed worker's", "disposed main's"));
  });
});

describe("a failure at a drained loop", () => {
  const failing = `
    resource("log").get();
    resource("db", { dispose: async () => { throw new Error("disk full"); } }).get();
  `;

  it.each([
    ["goes to stderr and turns exit code 0 into 1", "", 1],
    ["turns an explicit exit code 0 into 1", "process.exitCode = 0;", 1],
    ["leaves another exit code", "process.exitCode = 7;", 7],
    ["goes to stderr even with an observer", "observe(() => {});", 1],
  ])("%s", async (_, setup, code) => {
    const end = await run(setup + failing);
    expect(end).toMatchObject({ code, lines: ["disposed log"] });
    expect(end.stderr).toContain('"db" failed in its disposer: disk full');
  });

  it("is a timeout if a disposer never settles, and the rest is still disposed", async () => {
    const end = await run(`
      const real = setTimeout;
      globalThis.setTimeout = (callback, ms) => (say("waits", ms), real(callback, 0));
      resource("log").get();
      resource("db", { dispose: never }).get();
    `);
    expect(end).toMatchObject({ code: 1, lines: ["waits 5000", "disposed log"] });
    expect(end.stderr).toContain('"db" waited 5000 ms for its disposer');
  });
});

describe("another beforeExit listener", () => {
  const revivals = {
    "a timer": "setTimeout(invoke, 1)",
    "an immediate": "setImmediate(invoke)",
    "a timer set from a promise, and due before the next turn": `Promise.resolve().then(() => {
      setTimeout(invoke, 1);
      for (const due = performance.now() + 2; performance.now() < due; );
    })`,
    "a file read": 'readFile("main.mjs", invoke)',
    "an HTTP request": `get({ host: "127.0.0.1", port }, (response) => response.resume().on("end", invoke))`,
  };

  describe.each(["before", "after"])("added %s the first instance", (when) => {
    it.each(Object.keys(revivals))("defers teardown by reviving the loop with %s", async (how) => {
      const end = await run(`
        import { once } from "node:events";
        import { readFile } from "node:fs";
        import { createServer, get } from "node:http";
        const server = createServer((_, response) => response.end());
        await once(server.listen(0, "127.0.0.1"), "listening");
        const { port } = server.on("connection", (socket) => socket.unref()).unref().address();

        const db = resource("db");
        const invoke = () => say("invoked", db.state);
        let left = 7;
        ${when === "after" ? "db.get();" : ""}
        process.on("beforeExit", () => left-- > 0 && ${revivals[how]});
        db.get();
      `);
      expect(end).toEqual(cleanExit(...Array(7).fill("invoked active"), "disposed db"));
    });
  });

  it("does not prevent teardown by printing", async () => {
    const end = await run(`
      slowResource("db").get();
      process.on("beforeExit", () => say("draining"));
    `);
    expect(end).toMatchObject({ code: 0, stderr: "" });
    expect(end.lines.filter((line) => line !== "draining")).toEqual(["disposed db"]);
  });

  it("cannot keep the process for ever by reviving a phoenix", async () => {
    const end = await run(`
      const log = resource("log", { deadReference: deadReference.phoenix });
      log.get();
      process.prependListener("beforeExit", () => log.get());
    `);
    // Five times at a drained loop, and once more as the process exits.
    expect(end).toEqual(cleanExit(...Array(6).fill("disposed log")));
  });
});

describe("disposeAtExit", () => {
  it.each([
    ["before the first instance", `disposeAtExit(false); resource("db").get();`],
    ["after the first instance", `resource("db").get(); disposeAtExit(false);`],
    ["for process.exit() too", `resource("db").get(); disposeAtExit(false); process.exit();`],
    [
      "from a beforeExit listener",
      `resource("db").get(); process.on("beforeExit", () => disposeAtExit(false));`,
    ],
  ])("switches the teardown off %s", async (_, source) => {
    expect(await run(source)).toEqual(cleanExit());
  });

  it("switches it on again for instances made meanwhile", async () => {
    const end = await run(`disposeAtExit(false); slowResource("db").get(); disposeAtExit(true);`);
    expect(end).toEqual(cleanExit("disposed db"));
  });

  it("leaves shutdown() working", async () => {
    const end = await run(`disposeAtExit(false); slowResource("db").get(); await shutdown();`);
    expect(end).toEqual(cleanExit("disposed db"));
  });

  it.each(["", '"false"', "0"])("refuses disposeAtExit(%s) and changes nothing", async (given) => {
    const end = await run(`
      resource("db").get();
      try { disposeAtExit(${given}); } catch (error) { say(error.code); }
    `);
    expect(end).toEqual(cleanExit("CONFIGURATION", "disposed db"));
  });
});
