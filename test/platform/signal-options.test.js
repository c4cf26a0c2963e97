import { describe, expect, it } from "vitest";
import { cleanExit, deathBy, endBy, killedBy, run } from "./program.js";

const imports = `
  import { once } from "node:events";
  import { creation, shutdownSignal, start } from "policy-singleton";
`;

describe("delayMs", () => {
  /** The delay ends when the program calls `endDelay()`. */
  const delayed = (options = "") => `${imports}
    let endDelay;
    const realTimeout = setTimeout;
    globalThis.setTimeout = (callback, ms) =>
      ms > 59_000 && ms <= 60_000 ? void (endDelay = callback) : realTimeout(callback, ms);
    shutdownOnSignals({ delayMs: 60_000, ${options} });
    const whenAnnounced = (use) => once(shutdownSignal(), "abort").then(turn).then(turn).then(use);
  `;

  it("aborts shutdownSignal() at once, and keeps serving until it has passed", async () => {
    const end = await endBy(
      "SIGTERM",
      `${delayed()}
      const db = slowResource("db");
      db.get();
      whenAnnounced(() => {
        db.with(() => say("leased", db.state));
        say("created", resource("late").get().name);
        endDelay();
      });`,
    );
    expect(end).toEqual(
      killedBy("SIGTERM", "leased active", "created late", "disposed late", "disposed db"),
    );
  });

  it("does not count towards deadlineMs", async () => {
    const end = await endBy(
      "SIGTERM",
      `${delayed("deadlineMs: 50_000")}
      slowResource("db").get();
      whenAnnounced(() => {
        const now = performance.now.bind(performance);
        performance.now = () => now() + 60_000;
        endDelay();
      });`,
    );
    expect(end).toEqual(killedBy("SIGTERM", "disposed db"));
  });

  it("keeps a process alive that has nothing else to do", async () => {
    const end = await run(`
      shutdownOnSignals({ delayMs: 20 });
      slowResource("db").get();
      process.emit("SIGTERM");
    `);
    expect(end).toEqual({ ...cleanExit("disposed db"), ...deathBy("SIGTERM") });
  });

  it.each([
    ["skipped by a crash", "turn()"],
    ["cut short by a crash", `(process.emit("SIGTERM"), turn())`],
  ])("is %s", async (_, moment) => {
    const end = await run(`${delayed("crashes: true")}
      slowResource("db").get();
      stayAlive();
      ${moment}.then(() => { throw new Error("boom"); });
    `);
    expect(end).toMatchObject({ code: 1, lines: ["disposed db"] });
  });
});

describe("crashes", () => {
  const service = `
    shutdownOnSignals({ crashes: true });
    slowResource("log").get();
    slowResource("db").get();
    stayAlive();
  `;

  it.each([
    ["an uncaught error", `setImmediate(() => { throw new Error("boom"); });`],
    ["an error at the top level", `throw new Error("boom");`],
    ["an unhandled rejection", `Promise.reject(new Error("boom"));`],
    ["a thrown string", `setImmediate(() => { throw "boom"; });`],
  ])("prints %s once, awaits the disposers and exits with code 1", async (_, crash) => {
    const end = await run(service + crash);
    expect(end).toMatchObject({ code: 1, lines: ["disposed db", "disposed log"] });
    expect(end.stderr.match(/^(error: )?boom$/gim)).toHaveLength(1);
    expect(end.stderr).not.toContain("TIMEOUT");
  });

  it("counts a rejection with no reason", async () => {
    const end = await run(`${service} Promise.reject();`);
    expect(end).toMatchObject({ code: 1, lines: ["disposed db", "disposed log"] });
  });

  it("prints a second crash, and shuts down once", async () => {
    const end = await run(`${service}
      for (const word of ["first", "second"]) setImmediate(() => { throw new Error(word); });`);
    expect(end).toMatchObject({ code: 1, lines: ["disposed db", "disposed log"] });
    expect(end.stderr).toMatch(/error: first.*error: second/is);
  });

  it("still finishes, with code 1, when a signal follows", async () => {
    const end = await run(`${imports} ${service}
      resource("api", {
        dispose: () => Promise.all([once(process, "SIGTERM"), process.kill(process.pid, "SIGTERM")]),
      }).get();
      throw new Error("boom");
    `);
    expect(end).toMatchObject({ code: 1, lines: ["disposed db", "disposed log"] });
  });

  it("adds its listeners once, and takes them away when undone", async () => {
    const count = `say(process.listenerCount("uncaughtException"), process.listenerCount("unhandledRejection"));`;
    const end = await run(`
      shutdownOnSignals(); ${count}
      shutdownOnSignals({ crashes: true });
      const undo = shutdownOnSignals({ crashes: true }); ${count}
      undo(); ${count}
    `);
    expect(end).toEqual(cleanExit("0 0", "1 1", "0 0"));
  });

  it("does not take an interrupted start() for one", async () => {
    const end = await run(`${imports} ${service}
      resource("api", {
        creation: creation.eager,
        threading: threading.async,
        create: ({ signal }) => Promise.all([once(signal, "abort"), process.emit("SIGTERM")]),
      });
      await start();
    `);
    expect(end).toEqual({
      ...cleanExit("disposed api", "disposed db", "disposed log"),
      ...deathBy("SIGTERM"),
    });
  });
});

it("deadlineMs ends a shutdown that no timeout would, and starts the rest", async () => {
  const end = await endBy(
    "SIGTERM",
    `shutdownOnSignals({ timeoutMs: Infinity, deadlineMs: 20 });
    resource("log").get();
    resource("db", { dispose: never }).get();`,
  );
  expect(end).toMatchObject({ code: 1, lines: ["ready", "disposed log"] });
  expect(end.stderr).toMatch(/"db" .*TIMEOUT/s);
});

it("deadlineMs also ends a shutdown that the program began earlier", async () => {
  const end = await endBy(
    "SIGTERM",
    `shutdownOnSignals({ deadlineMs: 20 });
    resource("log").get();
    resource("db", { dispose: never }).get();
    shutdown({ timeoutMs: Infinity });`,
  );
  expect(end).toMatchObject({ code: 1, lines: ["ready", "disposed log"] });
  expect(end.stderr).toMatch(/already running.*"db"/s);
});

it("concurrent disposes together two instances that wait for each other", async () => {
  const end = await endBy(
    "SIGTERM",
    `shutdownOnSignals({ timeoutMs: Infinity, concurrent: true });
    const db = resource("db");
    let open;
    const bothStopping = new Promise((resolve) => { open = resolve; });
    let stopping = 0;
    const dispose = () => { if (++stopping === 2) open(); return bothStopping; };
    for (const name of ["server", "worker"]) resource(name, { dependsOn: [db], dispose }).get();
    db.get();`,
  );
  expect(end).toEqual(killedBy("SIGTERM", "disposed db"));
});

it.each([
  ["delayMs", "-1"],
  ["delayMs", "Infinity"],
  ["delayMs", '"5s"'],
  ["deadlineMs", "NaN"],
  ["crashes", '"yes"'],
  ["concurrent", "4"],
])("refuses %s: %s by name", async (option, value) => {
  const end = await run(
    `try { shutdownOnSignals({ ${option}: ${value} }); } catch (error) { say(error.code, error.message); }`,
  );
  expect(end.lines).toEqual([expect.stringMatching(`^CONFIGURATION .* needs ${option} to be`)]);
});
