import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { cleanExit, deathBy, endBy, killedBy, run, serve } from "./program.js";

describe("without shutdownOnSignals", () => {
  it.each(["SIGINT", "SIGTERM"])("%s ends the process and runs no hook", async (signal) => {
    expect(await endBy(signal, `resource("db").get();`)).toEqual(killedBy(signal));
  });
});

describe("shutdownOnSignals", () => {
  const service = `resource("log").get(); slowResource("db").get();`;
  const disposed = ["disposed db", "disposed log"];

  it.each(["SIGINT", "SIGTERM"])("shuts down, then ends the process by %s", async (signal) => {
    const end = await endBy(signal, `shutdownOnSignals(); ${service}`);
    expect(end).toEqual(killedBy(signal, ...disposed));
  });

  it("ends a process that has no singleton", async () => {
    expect(await endBy("SIGTERM", "shutdownOnSignals();")).toEqual(killedBy("SIGTERM"));
  });

  it("does not keep the process alive", async () => {
    expect(await run(`shutdownOnSignals(); ${service}`)).toEqual(cleanExit(...disposed));
  });

  it("works with the teardown at exit switched off", async () => {
    const end = await endBy("SIGTERM", `disposeAtExit(false); shutdownOnSignals(); ${service}`);
    expect(end).toEqual(killedBy("SIGTERM", ...disposed));
  });

  it("lets a request in flight finish, with the database it needs", async () => {
    const child = await serve(`
      import { once } from "node:events";
      import { createServer } from "node:http";
      const db = resource("db");
      const server = resource("server", {
        threading: threading.async,
        dependsOn: [db],
        async create() {
          const http = createServer(async (_, response) => {
            say("request");
            await once(process.stdin, "data");
            response.setHeader("connection", "close").end(db.get().name);
          });
          await once(http.listen(0, "127.0.0.1"), "listening");
          return http;
        },
        dispose: (http) => new Promise((resolve) => { http.close(resolve); say("closing"); }),
      });
      shutdownOnSignals({ timeoutMs: Infinity });
      db.get();
      say("port", (await server.get()).address().port);
    `);
    const url = `http://127.0.0.1:${(await child.printed(/^port/)).slice(5)}`;
    const response = fetch(url);
    await child.printed("request");
    child.kill("SIGTERM");
    await child.printed("closing");
    child.stdin.write("answer\n");

    expect(await (await response).text()).toBe("db");
    const end = await child.ended;
    expect(end).toMatchObject({ ...deathBy("SIGTERM"), stderr: "" });
    expect(end.lines.slice(-3)).toEqual(["request", "closing", "disposed db"]);
  });

  it("waits for a lease", async () => {
    const end = await endBy(
      "SIGTERM",
      `
      shutdownOnSignals();
      const lease = resource("db").acquire();
      process.once("SIGTERM", () => turn().then(() => { say("releasing"); lease.release(); }));
      `,
    );
    expect(end).toEqual(killedBy("SIGTERM", "releasing", "disposed db"));
  });

  it.each([
    ["a disposer throws", "", `() => { throw new Error("disk full"); }`, "disk full"],
    ["a disposer outlasts timeoutMs", "{ timeoutMs: 1 }", "never", '"db" waited 1 ms'],
  ])("exits with code 1 if %s", async (_, options, dispose, message) => {
    const end = await endBy(
      "SIGTERM",
      `shutdownOnSignals(${options}); resource("log").get(); resource("db", { dispose: ${dispose} }).get();`,
    );
    expect(end).toMatchObject({ code: 1, lines: ["ready", "disposed log"] });
    expect(end.stderr).toContain(message);
  });

  it("joins a shutdown that is already running", async () => {
    const end = await endBy(
      "SIGTERM",
      `
      shutdownOnSignals();
      resource("log").get();
      resource("db", { dispose: () => new Promise((resolve) => process.once("SIGTERM", resolve)) }).get();
      shutdown({ timeoutMs: Infinity });
      `,
    );
    expect(end).toEqual(killedBy("SIGTERM", "disposed log"));
  });

  it("exits with the shell's code where another listener would swallow the signal", async () => {
    const end = await endBy(
      "SIGTERM",
      `process.on("SIGTERM", () => say("heard")); shutdownOnSignals(); ${service}`,
    );
    expect(end).toEqual({ ...cleanExit("ready", "heard", ...disposed), code: 143 });
  });

  it("handles the signals it is given, and no others", async () => {
    const source = `shutdownOnSignals({ signals: ["SIGHUP"] }); ${service}`;
    expect(await endBy("SIGHUP", source)).toEqual(killedBy("SIGHUP", ...disposed));
    expect(await endBy("SIGTERM", source)).toEqual(killedBy("SIGTERM"));
  });

  it("adds no listeners when called twice", async () => {
    const count = `say(process.listenerCount("SIGINT"), process.listenerCount("SIGTERM"));`;
    const end = await run(`shutdownOnSignals(); ${count} shutdownOnSignals(); ${count}`);
    expect(end).toEqual(cleanExit("1 1", "1 1"));
  });

  it("returns a function that undoes it", async () => {
    const end = await endBy("SIGTERM", `shutdownOnSignals()(); ${service}`);
    expect(end).toEqual(killedBy("SIGTERM"));
  });

  it.each([
    "null",
    "{ timeout: 1 }",
    "{ timeoutMs: -1 }",
    '{ signals: "SIGTERM" }',
    '{ signals: ["SIGKILL"] }',
    '{ signals: ["SIGHUP", "TERM"] }',
  ])("refuses %s and keeps the earlier call in force", async (options) => {
    const end = await endBy(
      "SIGTERM",
      `shutdownOnSignals(); ${service}
      try { shutdownOnSignals(${options}); } catch (error) { say(error.code); }`,
    );
    expect(end).toMatchObject({
      ...deathBy("SIGTERM"),
      lines: ["CONFIGURATION", "ready", ...disposed],
    });
  });
});

describe("a repeated signal", () => {
  /** Sends SIGINT, then `signal` when the child's clock shows `gapMs` more. */
  async function repeat(signal, gapMs) {
    const child = await serve(`
      import { once } from "node:events";
      let now = 0;
      performance.now = () => now;
      shutdownOnSignals({ timeoutMs: Infinity });
      resource("log").get();
      resource("db", {
        async dispose() {
          await turn();
          now += ${gapMs};
          const repeated = once(process, "${signal}");
          say("disposing db");
          await repeated;
          await turn();
          say("disposed db");
        },
      }).get();
    `);
    child.kill("SIGINT");
    await child.printed("disposing db");
    child.kill(signal);
    return child.ended;
  }

  it.each([
    ["SIGINT", 0],
    ["SIGINT", 999],
    ["SIGTERM", 0],
  ])("is the same key press as %s after %i ms", async (signal, gapMs) => {
    expect(await repeat(signal, gapMs)).toEqual(
      killedBy("SIGINT", "disposing db", "disposed db", "disposed log"),
    );
  });

  it("forces the exit after more than a second", async () => {
    const end = await repeat("SIGINT", 1001);
    expect(end.code).toBe(130);
    expect(end.lines).not.toContain("disposed db");
    expect(end.stderr).toContain("SIGINT again");
  });

  it("ends the process by that signal when it forces the exit", async () => {
    const child = await serve(`
      let now = 0;
      performance.now = () => now;
      shutdownOnSignals({ timeoutMs: Infinity });
      resource("db", { dispose: () => turn().then(() => { now = 1001; say("stuck"); }).then(never) }).get();
    `);
    child.kill("SIGTERM");
    await child.printed("stuck");
    child.kill("SIGINT");
    expect(await child.ended).toMatchObject(deathBy("SIGINT"));
  });
});

describe("as PID 1, which a re-raised signal does not end", () => {
  const wrapper = ["unshare", "--map-root-user", "--pid", "--kill-child"];
  const allowed = spawnSync(wrapper[0], [...wrapper.slice(1), "true"]).status === 0;

  it.for([
    ["SIGINT", 130],
    ["SIGTERM", 143],
  ])("still ends on %s, with code %i", async ([signal, code], { skip }) => {
    skip(!allowed, "unshare cannot make a PID namespace here");
    const child = await serve(
      `say("pid", process.pid); shutdownOnSignals(); slowResource("db").get();`,
      { wrapper },
    );
    const inner = Number(readFileSync(`/proc/${child.pid}/task/${child.pid}/children`, "utf8"));
    // A pid of 0 would signal the whole process group.
    expect(inner).toBeGreaterThan(1);
    process.kill(inner, signal);
    expect(await child.ended).toEqual({ ...cleanExit("pid 1", "ready", "disposed db"), code });
  });
});
