// What happens between the last disposer and the death of the process.
import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { cleanExit, deathBy, endBy, killedBy, scratchDirectory, serve, start } from "./program.js";

describe("exit listeners", () => {
  it("run after the disposers, and the process still dies of the signal", async () => {
    const end = await endBy(
      "SIGTERM",
      `process.on("exit", (code) => say("early", code));
      shutdownOnSignals();
      slowResource("db").get();
      process.on("exit", () => say("late"));`,
    );
    expect(end).toEqual(killedBy("SIGTERM", "disposed db", "early 143", "late"));
  });

  it("may choose another exit code", async () => {
    const source = `shutdownOnSignals(); process.on("exit", () => { process.exitCode = 0; });`;
    expect(await endBy("SIGTERM", source)).toEqual(cleanExit("ready"));
  });

  it("run when a second signal forces the exit", async () => {
    const child = await serve(`
      let now = 0;
      performance.now = () => now;
      shutdownOnSignals({ timeoutMs: Infinity });
      process.on("exit", () => say("exit"));
      resource("db", { dispose: () => turn().then(() => { now = 1001; say("stuck"); }).then(never) }).get();
    `);
    child.kill("SIGTERM");
    await child.printed("stuck");
    child.kill("SIGTERM");
    expect(await child.ended).toMatchObject({
      ...deathBy("SIGTERM"),
      lines: ["ready", "stuck", "exit"],
    });
  });
});

describe("output to a slow pipe", () => {
  const size = 4 * 2 ** 20;

  /** Stops a program whose disposer writes more to `name` than a pipe holds, while nobody reads. */
  async function stopUnread(name, { timeoutMs = Infinity, afterwards = "" } = {}) {
    const other = name === "stdout" ? "stderr" : "stdout";
    const child = await serve(`
      shutdownOnSignals({ timeoutMs: ${timeoutMs} });
      resource("log", {
        dispose() {
          setImmediate(() => process.${other}.write("written\\n"));
          process.${name}.write("x".repeat(${size}) + "\\n");
          ${afterwards}
        },
      }).get();
    `);
    child[name].pause();
    const written = new Promise((resolve) => child[other].once("data", resolve));
    const exited = new Promise((resolve) => {
      child.once("exit", (code, signal) => resolve({ code, signal }));
    });
    child.kill("SIGTERM");
    await Promise.race([written, exited]);
    return { child, exited };
  }

  it.each(["stdout", "stderr"])("all reaches the reader of %s", async (name) => {
    const { child } = await stopUnread(name);
    child[name].resume();
    const { lines, stderr, ...end } = await child.ended;
    expect((name === "stdout" ? lines.at(-1) : stderr.trim()).length).toBe(size);
    expect(end).toEqual(deathBy("SIGTERM"));
  });

  it("is flushed after a failed shutdown too", async () => {
    const { child } = await stopUnread("stdout", { afterwards: `throw new Error("disk full");` });
    child.stdout.resume();
    const { lines, code } = await child.ended;
    expect([lines.at(-1).length, code]).toEqual([size, 1]);
  });

  it("is given up after timeoutMs if nobody reads it", async () => {
    const { exited } = await stopUnread("stdout", { timeoutMs: 1 });
    expect(await exited).toEqual(deathBy("SIGTERM"));
  });

  it("is given up when the reader goes away", async () => {
    const { child, exited } = await stopUnread("stdout");
    child.stdout.destroy();
    expect(await exited).toEqual(deathBy("SIGTERM"));
  });

  it("includes what is corked", async () => {
    const end = await endBy(
      "SIGTERM",
      `shutdownOnSignals({ timeoutMs: Infinity });
      resource("log", { dispose() { process.stdout.cork(); process.stdout.write("last\\n"); } }).get();`,
    );
    expect(end).toEqual(killedBy("SIGTERM", "last"));
  });
});

describe("a terminal in raw mode", () => {
  const hasScript = /util-linux/.test(spawnSync("script", ["--version"]).stdout);

  it.for([
    ["stdin", "process.stdin"],
    ["/dev/tty", `new ReadStream(openSync("/dev/tty", "r"))`],
  ])("is restored, where it was set through %s", async ([, stream], { skip }) => {
    skip(!hasScript, "util-linux's script, which provides the terminal, is not installed");
    const settings = join(scratchDirectory(), "settings");
    // The shell outlives the program, and notes how it ended and what state it left.
    const inTerminal = `exec script -qec "$* ; echo \\$? > '${settings}'; stty -a >> '${settings}'" /dev/null`;
    const child = start(
      `import { openSync } from "node:fs";
      import { ReadStream } from "node:tty";
      shutdownOnSignals();
      const terminal = ${stream};
      terminal.setRawMode(true);
      say("raw", terminal.isRaw);
      stayAlive();
      process.kill(process.pid, "SIGTERM");`,
      { wrapper: ["env", "SHELL=/bin/sh", "sh", "-c", inTerminal, "sh"] },
    );
    expect((await child.ended).lines[0]).toContain("raw true");
    const words = readFileSync(settings, "utf8").split(/\s+/);
    expect(words).toEqual(expect.arrayContaining(["143", "echo", "icanon"]));
  });
});

describe("an error while a signal's shutdown is under way", () => {
  it("is no failure if it only says that start() was interrupted", async () => {
    const end = await start(`
      import { creation, start } from "policy-singleton";
      shutdownOnSignals();
      slowResource("log").get();
      resource("db", {
        creation: creation.eager,
        threading: threading.async,
        create: ({ signal }) => new Promise((_, reject) => {
          signal.addEventListener("abort", () => reject(signal.reason));
          process.kill(process.pid, "SIGTERM");
        }),
      });
      stayAlive();
      await start();
    `).ended;
    expect(end).toEqual({ ...cleanExit("disposed log"), ...deathBy("SIGTERM") });
  });

  it.each([
    ["thrown", `setImmediate(() => { throw new Error("boom"); })`],
    ["an unhandled rejection", `Promise.reject(new Error("boom"))`],
  ])("lets the disposers finish and gives exit code 1, if it is %s", async (_, crash) => {
    const end = await endBy(
      "SIGTERM",
      `shutdownOnSignals();
      slowResource("log").get();
      resource("db", { dispose() { ${crash}; } }).get();`,
    );
    expect(end).toMatchObject({ code: 1, lines: ["ready", "disposed log"] });
    expect(end.stderr).toContain("boom");
  });

  it("lets the disposers finish after a second call of shutdownOnSignals()", async () => {
    const end = await endBy(
      "SIGTERM",
      `shutdownOnSignals();
      slowResource("log").get();
      resource("db", { dispose() { shutdownOnSignals(); Promise.reject(new Error("boom")); } }).get();`,
    );
    expect(end).toMatchObject({ code: 1, lines: ["ready", "disposed log"] });
    expect(end.stderr).toContain("boom");
  });

  it("is left to the program's own listener", async () => {
    const end = await endBy(
      "SIGTERM",
      `shutdownOnSignals();
      process.on("uncaughtException", (error) => say("caught", error.message));
      slowResource("log").get();
      resource("db", { dispose() { setImmediate(() => { throw new Error("boom"); }); } }).get();`,
    );
    expect(end).toEqual(killedBy("SIGTERM", "caught boom", "disposed log"));
  });
});

it("stops on a signal that the program emits itself", async () => {
  const end = await start(`
    shutdownOnSignals();
    slowResource("db").get();
    stayAlive();
    process.emit("SIGTERM");
  `).ended;
  expect(end).toEqual({ ...cleanExit("disposed db"), ...deathBy("SIGTERM") });
});
