import { describe, expect, it } from "vitest";
import { cleanExit, run } from "./program.js";

describe("process.exit()", () => {
  it("runs the disposers synchronously, in shutdown order", async () => {
    const end = await run(`
      const log = resource("log", { lifetime: lifetime.longevity(1) });
      const db = resource("db");
      resource("api", { dependsOn: [db] }).get();
      db.get();
      log.get();
      stayAlive();
      process.exit();
    `);
    expect(end).toEqual(cleanExit("disposed api", "disposed db", "disposed log"));
  });

  it("starts a disposer that cannot finish, names it on stderr and goes on", async () => {
    const end = await run(`
      resource("log").get();
      resource("db", { dispose: async () => { say("began"); await turn(); say("ended"); } }).get();
      process.exit();
    `);
    expect(end).toMatchObject({ code: 0, lines: ["began", "disposed log"] });
    expect(end.stderr).toContain('"db" could not wait for its disposer');
    expect(end.stderr).not.toContain('"log"');
  });

  it("names a creation that cannot finish", async () => {
    const end = await run(`
      resource("log").get();
      resource("db", { threading: threading.async, create: never }).get().catch(() => {});
      process.exit();
    `);
    expect(end).toMatchObject({ code: 0, lines: ["disposed log"] });
    expect(end.stderr).toContain('"db" could not wait for its creation');
  });

  it.each([0, 3])("keeps exit code %i when a disposer throws", async (code) => {
    const end = await run(`
      resource("log").get();
      resource("db", { dispose() { throw new Error("disk full"); } }).get();
      process.exit(${code});
    `);
    expect(end).toMatchObject({ code, lines: ["disposed log"] });
    expect(end.stderr).toContain('"db" failed in its disposer: disk full');
  });

  it("prints, once, what has failed in a shutdown() that it cuts short", async () => {
    const end = await run(`
      resource("log", { dispose: never }).get();
      resource("db", { dispose() { throw new Error("disk full"); } }).get();
      shutdown();
      process.exit();
    `);
    expect(end.stderr.match(/"db" failed in its disposer: disk full/g)).toHaveLength(1);
  });

  it("does not wait for leases", async () => {
    const end = await run(`resource("db").with(() => process.exit());`);
    expect(end).toEqual(cleanExit("disposed db"));
  });

  it("keeps an instance with nothing to dispose readable in later exit listeners", async () => {
    const end = await run(`
      const config = singleton({ create: () => ({ port: 80 }) });
      resource("db", { create: () => config.get() }).get();
      process.on("exit", () => say(config.get().port));
      process.exit();
    `);
    expect(end).toEqual(cleanExit("disposed db", "80"));
  });

  it("finishes a shutdown that is waiting for a lease", async () => {
    const end = await run(`
      resource("log").get();
      resource("db").acquire();
      shutdown();
      process.exit();
    `);
    expect(end).toEqual(cleanExit("disposed db", "disposed log"));
  });

  it.each([
    ["shutdown()", "shutdown();"],
    ["the teardown at a drained loop", ""],
  ])("called by a disposer in %s, disposes the rest once", async (_, trigger) => {
    const end = await run(`
      resource("log").get();
      resource("db", { dispose() { say("disposing db"); process.exit(4); } }).get();
      ${trigger}
    `);
    expect(end).toMatchObject({ code: 4, lines: ["disposing db", "disposed log"] });
  });

  it("called by a create, disposes the dependencies it has got", async () => {
    const end = await run(`
      const log = resource("log");
      resource("config", { create() { log.get(); process.exit(2); } }).get();
    `);
    expect(end).toMatchObject({ code: 2, lines: ["disposed log"] });
  });

  it("keeps its code when a disposer has already failed at a drained loop", async () => {
    const end = await run(`
      resource("log", { dispose: () => turn().then(() => process.exit(0)) }).get();
      resource("db", { dispose() { throw new Error("disk full"); } }).get();
    `);
    expect(end.code).toBe(0);
  });
});

describe.each([
  ["an uncaught error", `setImmediate(() => { throw new Error("boom"); });`],
  ["an error at the top level", `throw new Error("boom");`],
  ["an unhandled rejection", `Promise.reject(new Error("boom"));`],
])("%s", (_, crash) => {
  it("runs the disposers synchronously, and still ends the process with the error", async () => {
    const end = await run(`
      resource("log").get();
      slowResource("db").get();
      resource("api").get();
      stayAlive();
      ${crash}
    `);
    expect(end).toMatchObject({ code: 1, lines: ["disposed api", "disposed log"] });
    expect(end.stderr).toMatch(/error: boom/i);
    expect(end.stderr).toContain('"db" could not wait for its disposer');
  });
});
