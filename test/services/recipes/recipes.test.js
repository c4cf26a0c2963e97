// Runs the code of docs/recipes.md, as it is written there, against the real libraries.
import { once } from "node:events";
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { Agent, get } from "node:http";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import pg from "pg";
import { afterAll, beforeAll, beforeEach, describe, expect, it, onTestFinished, vi } from "vitest";
import { startPostgres, startRedis } from "../../../scripts/servers.mjs";
import { fromRoot } from "../../../scripts/tools.mjs";
import { snippetUnder } from "../../docs/snippet.js";
import { launch } from "../../platform/child.js";
import { install } from "../install.js";
import { buildSqlite, unpackLibrary } from "./packages.js";

const here = (path) => fromRoot(`test/services/recipes/${path}`);
const require = createRequire(here("package.json"));
const until = (check) => vi.waitUntil(check, { timeout: 50_000, interval: 20 });
const stoppedCleanly = { code: null, signal: "SIGTERM", stderr: "" };

let postgres;
let redis;
let admin;

beforeAll(async () => {
  install(here(""));
  unpackLibrary(here(".tmp/node_modules/policy-singleton"));
  [postgres, redis] = await Promise.all([startPostgres(), startRedis()]);
  admin = new pg.Pool(postgres.config);
  await admin.query("create table orders (id text); create table receipts (order_id text)");
}, 600_000);

beforeEach(() => admin.query("truncate orders, receipts"));

afterAll(async () => {
  // end() resolves before its connections have closed, so they may yet hear the server stop.
  await admin?.on("error", () => {}).end();
  await Promise.all([postgres?.remove(), redis?.remove()]);
});

/** A recipe's code on a free port. Each of `edits` is a pair of texts, of which the first must occur. */
function recipe(heading, ...edits) {
  return edits.reduce(
    (code, [from, to]) => {
      expect(code).toContain(from);
      return code.replace(from, to);
    },
    snippetUnder("docs/recipes.md", heading).replace(/(?<=listen\(|port: )(3000|3e3)/, "0"),
  );
}

/** Runs `source` as main.js, under the program `under` if there is one. */
function start(source, { under = [], env, detached } = {}) {
  const cwd = mkdtempSync(here(".tmp/recipe-"));
  writeFileSync(join(cwd, "main.js"), source);
  const { host, port, user, password } = postgres.config;
  const database = { PGHOST: host, PGPORT: port, PGUSER: user, PGPASSWORD: password };
  const child = launch([process.execPath, ...under, "main.js"], {
    cwd,
    detached,
    env: { ...process.env, ...database, PGAPPNAME: "recipe", REDIS_URL: redis.url, ...env },
  });
  let over = false;
  child.once("close", () => {
    over = true;
  });
  onTestFinished(async () => {
    if (!over) process.kill(detached ? -child.pid : child.pid, "SIGKILL");
    const { lines, stderr } = await child.ended;
    rmSync(cwd, { recursive: true });
    // pm2 passes on a program's stderr as its own stdout.
    expect([...lines, stderr].join("\n")).not.toContain("policy-singleton:");
  });
  return Object.assign(child, { cwd });
}

/** Starts a recipe that has a `server`. `ask()` uses keep-alive, and `isOpen()` a new connection. */
async function serve(source, options) {
  const child = start(
    `${source}
    const listening = await server.get();
    (listening.server ?? listening).on("close", () => console.log("closed"));
    console.log("port", (listening.server ?? listening).address().port);
    const { shutdownSignal: stopping } = await import("policy-singleton");
    stopping().addEventListener("abort", () => setImmediate(console.log, "stopping"));
  `,
    options,
  );
  const port = Number((await child.printed(/^port/)).slice(5));
  const agent = new Agent({ keepAlive: true });
  onTestFinished(() => agent.destroy());
  const ask = (path = "/") =>
    new Promise((resolve, reject) => {
      get({ host: "127.0.0.1", port, path, agent }, (response) => {
        text(response).then((body) => resolve(`${response.statusCode} ${body}`), reject);
      }).on("error", reject);
    });
  const stop = () => child.kill("SIGTERM") && child.printed("stopping");
  return Object.assign(child, { ask, stop, port });
}

/** Holds up every use of `orders` until `release()`. */
async function lockOrders() {
  const client = await admin.connect();
  onTestFinished(() => client.release(true));
  await client.query("begin; lock table orders");
  const waiting = "select from pg_stat_activity where wait_event_type = 'Lock'";
  return {
    holdsUp: (count) => until(async () => (await admin.query(waiting)).rowCount === count),
    release: () => client.query("commit"),
  };
}

const rowsOf = async (table) => (await admin.query(`table ${table}`)).rows.flatMap(Object.values);

/** Stops a server that has keep-alive requests in flight, whose clients then send nothing more. */
async function stopUnderRequests(source) {
  const child = await serve(source);
  const lock = await lockOrders();
  const answers = Promise.all([child.ask(), child.ask(), child.ask()]);
  await lock.holdsUp(3);
  await child.stop();
  await lock.release();
  return { answers: await answers, ...(await child.ended) };
}

it.each(["Graceful HTTP shutdown", "Fastify"])(
  "%s answers keep-alive requests in flight, and stops",
  async (heading) => {
    const end = await stopUnderRequests(recipe(heading));
    expect(end).toMatchObject({ ...stoppedCleanly, answers: ["200 []", "200 []", "200 []"] });
  },
);

describe("Fastify", () => {
  it("needs the recipe: a bare app.close() times out", async () => {
    const end = await stopUnderRequests(
      recipe(
        "Fastify",
        ["defer(() => app.close());", ""],
        ["return app.server;\n  },", 'return app;\n  },\n  dispose: "close",'],
        ["10_000", "2000"],
      ),
    );
    expect(end.code).toBe(1);
    expect(end.stderr).toMatch(/"server" .*TIMEOUT/s);
  });

  it("runs onClose hooks after the last response, while the pool is open", async () => {
    const hook = `app.addHook("onClose", async () => console.log("hook", db.state));`;
    const end = await stopUnderRequests(recipe("Fastify", ["defer(()", `${hook} defer(()`]));
    expect(end.lines.slice(-2)).toEqual(["closed", "hook active"]);
  });
});

describe("a server beside a queue consumer", () => {
  async function stopDuringJob(...edits) {
    const { Queue } = require("bullmq");
    const queue = new Queue("orders", { connection: redis.config });
    onTestFinished(() => queue.obliterate({ force: true }).finally(() => queue.close()));
    const child = await serve(recipe("A server beside a queue consumer", ...edits));
    const lock = await lockOrders();
    await queue.addBulk(["begun", "waiting"].map((id) => ({ name: "order", data: { id } })));
    await lock.holdsUp(1);
    await child.stop();
    return { child, lock, queue };
  }

  it("closes the port while the job finishes, and begins no other", async () => {
    const { child, lock, queue } = await stopDuringJob(["20_000", "Infinity"]);
    await child.printed("closed");
    await lock.release();
    expect(await child.ended).toMatchObject(stoppedCleanly);
    expect(await rowsOf("orders")).toEqual(["begun"]);
    expect(await queue.getJobCounts()).toMatchObject({ completed: 1, waiting: 1, active: 0 });
  });

  it("needs concurrent: without it the port stays open", async () => {
    const { child, lock } = await stopDuringJob(["concurrent: true, ", ""]);
    expect(await child.ask()).toBe("200 Hello");
    await lock.release();
    expect(await child.ended).toMatchObject(stoppedCleanly);
  });
});

it("the readiness probe fails at SIGTERM, while requests are served until the delay ends", async () => {
  const child = await serve(recipe("A readiness probe"));
  expect(await child.ask("/ready")).toBe("200 ");
  await child.stop();
  expect([await child.ask("/ready"), await child.ask()]).toEqual(["503 ", "200 Hello"]);
  expect(await child.ended).toMatchObject(stoppedCleanly);
});

describe("Express with WebSockets and an event stream", () => {
  async function stopWithClients(...edits) {
    const slow = `app.get("/slow", (_request, response) => {
      console.log("asked");
      closing.addEventListener("abort", () => setTimeout(() => response.end("late"), 50));
    });`;
    const heading = "Express with WebSockets and an event stream";
    const child = await serve(recipe(heading, ["app.get(", `${slow} app.get(`], ...edits));
    const socket = new (require("ws"))(`ws://127.0.0.1:${child.port}`);
    const closed = once(socket, "close");
    await once(socket, "message");
    const [events] = await once(get(`http://127.0.0.1:${child.port}/events`), "response");
    const stream = text(events).catch(() => "cut");
    const answer = child.ask("/slow");
    await child.printed("asked");
    await child.stop();
    const [closeCode] = await closed;
    return { closeCode, stream: await stream, answer: await answer, ...(await child.ended) };
  }

  it("ends both in order at SIGTERM, and answers the request in flight", async () => {
    expect(await stopWithClients()).toMatchObject({
      ...stoppedCleanly,
      closeCode: 1001,
      stream: "data: hello\n\n",
      answer: "200 late",
    });
  });

  it("needs the listener: without it both are cut at the limit", async () => {
    const end = await stopWithClients(["sockets.close();", "return;"], ["10_000", "2000"]);
    expect(end).toMatchObject({ code: 1, closeCode: 1006, stream: "cut" });
    expect(end.stderr).toContain("TIMEOUT");
  });
});

/** A server that the test may stop. */
async function own(startServer) {
  const server = await startServer();
  onTestFinished(server.remove);
  return server;
}

it("the probe names what is down, from the start or later, and recovers", async () => {
  const [db, cache] = await Promise.all([own(startPostgres), own(startRedis)]);
  await Promise.all([db.stop(), cache.stop()]);
  const env = { PGPORT: db.port, PGPASSWORD: db.config.password, REDIS_URL: cache.url };
  const child = await serve(recipe("A probe that names what is down"), { env });
  const says = (answer) => expect.poll(() => child.ask("/ready"), { timeout: 20_000 }).toBe(answer);

  await says('503 {"down":["db","redis"]}');
  await db.start();
  await says('503 {"down":["redis"]}');
  await cache.start();
  await says('200 {"down":[]}');
  for (const [name, server] of Object.entries({ db, redis: cache })) {
    await server.stop();
    await says(`503 {"down":["${name}"]}`);
    await server.start();
    await says('200 {"down":[]}');
  }
  await child.stop();
  expect(await child.ended).toMatchObject({ signal: "SIGTERM" });
});

describe("an optional cache", () => {
  /** Each answer is the count of computations so far, unless it comes from the cache. */
  async function withoutRedis(...edits) {
    const cache = await own(startRedis);
    await cache.stop();
    const source = `${recipe("An optional cache", ...edits)}
      import { createServer } from "node:http";
      import { shutdownOnSignals } from "policy-singleton/node";
      let count = 0;
      const http = createServer(async (_, response) => response.end(await cached("key", () => String(++count))));
      await new Promise((resolve) => http.listen(0, "127.0.0.1", resolve));
      const server = singleton({ dependsOn: [cache], create: () => http });
      shutdownOnSignals({ crashes: true });
    `;
    return { cache, child: await serve(source, { env: { REDIS_URL: cache.url } }) };
  }

  it("answers while Redis is down, and caches whenever it is up", async () => {
    const { cache, child } = await withoutRedis();
    const isCached = async () => new Set([await child.ask(), await child.ask()]).size === 1;
    for (let outage = 0; outage < 2; outage++) {
      expect([await child.ask(), await isCached()]).toEqual([expect.stringMatching(/^200/), false]);
      await cache.start();
      await until(isCached);
      await cache.stop();
    }
    await child.stop();
    expect(await child.ended).toMatchObject({ signal: "SIGTERM" });
  });

  it("connects once during a cooldown, however many requests come", async () => {
    const { child } = await withoutRedis(["cooldown()", "cooldown({ delayMs: Infinity })"]);
    for (const count of [1, 2, 3]) expect(await child.ask()).toBe(`200 ${count}`);
    await child.stop();
    expect((await child.ended).stderr).toMatch(/^cache: connect ECONNREFUSED \S+\n$/);
  });
});

describe("swapping a database file", () => {
  beforeAll(() => buildSqlite(here("")), 900_000);

  /** Swaps in the file that each line of stdin names. A lease on the old one is out meanwhile. */
  const servePrices = () =>
    serve(`
      import { writeFileSync } from "node:fs";
      import { createInterface } from "node:readline";
      import { setTimeout } from "node:timers/promises";
      for (const [price, file] of ["prices.db", "1.db", "2.db", "3.db"].entries()) {
        const made = new Database(file);
        made.exec("pragma journal_mode = wal; create table prices as select " + price + " as price").close();
      }
      writeFileSync("bad.db", "This is no database.");
      ${recipe("Swapping a database file")}
      createInterface(process.stdin).on("line", async (file) => {
        const { value: old, release } = await db.acquire();
        const swapped = swap(file).then(() => "swapped", (error) => error.code);
        await setTimeout(50);
        old.exec("update prices set price = price + 0.5; update prices set price = price - 0.5");
        release();
        console.log(file, await swapped, old.open ? "open" : "closed");
      });
    `);
  const swap = (child, file) => child.stdin.write(`${file}\n`) && child.printed(RegExp(`^${file}`));

  it("fails no request, and closes each old file after its last lease", async () => {
    const child = await servePrices();
    const answers = new Set([await child.ask()]);
    for (const price of [1, 2, 3]) {
      const swapped = swap(child, `${price}.db`);
      await until(async () => answers.add(await child.ask()).has(`200 [${price}]`));
      expect(await swapped).toBe(`${price}.db swapped closed`);
    }
    expect([...answers]).toEqual(["200 [0]", "200 [1]", "200 [2]", "200 [3]"]);
    await child.stop();
    expect(await child.ended).toMatchObject(stoppedCleanly);
  });

  it("refuses a bad or missing file, and goes on with the old one", async () => {
    const child = await servePrices();
    expect(await swap(child, "bad.db")).toBe("bad.db SQLITE_NOTADB open");
    expect(await swap(child, "none.db")).toBe("none.db SQLITE_CANTOPEN open");
    expect(await child.ask()).toBe("200 [0]");
  });
});

it("OpenTelemetry gets a span for each creation, and failures still reach stderr", async () => {
  const end = await start(`${recipe("A span for each creation")}
    import { setTimeout } from "node:timers/promises";
    import * as sdk from "@opentelemetry/sdk-trace-base";
    import { shutdown, singleton, threading } from "policy-singleton";
    const exporter = new sdk.InMemorySpanExporter();
    const spanProcessors = [new sdk.SimpleSpanProcessor(exporter)];
    trace.setGlobalTracerProvider(new sdk.BasicTracerProvider({ spanProcessors }));
    const fail = (message) => () => { throw new Error(message); };
    const config = singleton({ name: "config", create: () => ({}), dispose: fail("stuck") });
    await singleton({ name: "db", threading: threading.async, create: () => setTimeout(100, config.get()) }).get();
    await singleton({ name: "broker", threading: threading.async, create: fail("refused") }).get().catch(() => {});
    await shutdown().catch(() => {});
    for (const { name, status, events, duration: [seconds, nanos] } of exporter.getFinishedSpans()) {
      const errors = events.map(({ attributes }) => attributes["exception.message"]);
      console.log(JSON.stringify({ name, status: status.code, errors, ms: seconds * 1e3 + nanos / 1e6 }));
    }
  `).ended;
  const spans = end.lines.map((line) => JSON.parse(line));
  expect(spans).toMatchObject([
    { name: "create config", status: 0, errors: [] },
    { name: "create db", status: 0, errors: [] },
    { name: "create broker", status: 2, errors: ["refused"] },
  ]);
  expect(spans[1].ms).toBeGreaterThan(90);
  expect(end.stderr).toMatch(/^broker Error: refused.*^config .*stuck/ms);
});

it("the watch() of docs/postgres.md tells of each term, and hides no report", async () => {
  const end = await start(`
    import { creation, shutdown, singleton, start } from "policy-singleton";
    import { leader } from "policy-singleton/postgres";
    let tries = 0;
    const cron = singleton({
      name: "cron",
      creation: creation.eager,
      threading: leader({ connection: ${JSON.stringify(postgres.url)} }),
      create() {
        if (++tries === 1) throw new Error("first try");
        setTimeout(shutdown, 50);
        return {};
      },
    });
    ${snippetUnder("docs/postgres.md", "Failures")}
    await start();
  `).ended;
  expect(end.lines).toEqual(["this replica leads", "this replica no longer leads"]);
  expect(end.stderr).toContain("first try");
});

describe("a pg pool", () => {
  const withPool = (source, options) =>
    start(
      `${recipe("A pg pool")}
      import { shutdownSignal } from "policy-singleton";
      import { shutdownOnSignals } from "policy-singleton/node";
      shutdownOnSignals({ crashes: true, timeoutMs: Infinity });
      shutdownSignal().addEventListener("abort", () => setImmediate(console.log, "stopping"));
      ${source}`,
      options,
    );

  it("lets work of several queries finish", async () => {
    const lock = await lockOrders();
    const child = withPool(`await placeOrder("one");`);
    await lock.holdsUp(1);
    child.kill("SIGTERM");
    await child.printed("stopping");
    await lock.release();
    expect(await child.ended).toMatchObject(stoppedCleanly);
    expect([await rowsOf("orders"), await rowsOf("receipts")]).toEqual([["one"], ["one"]]);
  });

  it("fails its creation on a wrong password", async () => {
    const end = await withPool("await db.get();", { env: { PGPASSWORD: "wrong" } }).ended;
    expect(end.code).toBe(1);
    expect(end.stderr).toMatch(/^error: password authentication failed/);
  });

  it("outlives an idle connection that the server closes", async () => {
    const child = withPool(`
      (await db.get()).once("error", () => placeOrder("after").then(() => process.emit("SIGTERM")));
      console.log("connected");
    `);
    await child.printed("connected");
    await admin.query(
      "select pg_terminate_backend(pid) from pg_stat_activity where application_name = 'recipe'",
    );
    expect(await child.ended).toMatchObject({ signal: "SIGTERM" });
    expect(await rowsOf("receipts")).toEqual(["after"]);
  });
});

it.each([
  ["still starting", `process.kill(process.pid, "SIGTERM");`],
  ["ready", `log[pino.symbols.streamSym].on("ready", () => process.kill(process.pid, "SIGTERM"));`],
])("pino keeps the last disposer's line, when its transport is %s", async (_, stop) => {
  const end = await start(recipe("pino") + stop).ended;
  expect(end).toMatchObject(stoppedCleanly);
  expect(end.lines.map((line) => JSON.parse(line).msg)).toEqual(["ticker stopped"]);
});

/** Notes in a file when it has started, and when its async disposer has finished. */
const notingService = `
  import { appendFileSync } from "node:fs";
  import { setTimeout } from "node:timers/promises";
  import { singleton } from "policy-singleton";
  const note = (line) => appendFileSync("notes", line + "\\n");
  singleton({
    create: () => ({ aliveFor: setTimeout(120_000) }),
    dispose: () => setTimeout(300).then(() => note("disposed")),
  }).get();
  note("started");
`;

const notesOf = ({ cwd }) =>
  readFileSync(join(cwd, "notes"), { encoding: "utf8", flag: "a+" }).split("\n").slice(0, -1);

it("nodemon starts the new process after the old one's disposers", async () => {
  const child = start(recipe("nodemon") + notingService, {
    under: [here("node_modules/nodemon/bin/nodemon.js"), "--no-update-notifier"],
    detached: true,
  });
  await until(() => notesOf(child).length === 1);
  child.stdin.write("rs\n");
  await until(() => notesOf(child).length === 3);
  // As Ctrl-C does.
  process.kill(-child.pid, "SIGINT");
  const { lines, stderr } = await child.ended;
  expect(notesOf(child)).toEqual(["started", "disposed", "started", "disposed"]);
  expect([...lines, stderr].join("\n")).not.toMatch(/crashed|again/);
});

const pm2 = here("node_modules/pm2/bin/pm2");

/** The variables for a pm2 that is this test's own. */
function pm2Env() {
  // A short path, since pm2 puts its sockets there.
  const home = mkdtempSync(join(tmpdir(), "pm2-"));
  onTestFinished(() => rmSync(home, { recursive: true, force: true }));
  // The last two keep it from asking its makers for the newest version.
  return { PM2_HOME: home, PM2_DISCRETE_MODE: "true", PM2_DISABLE_VERSION_CHECK: "true" };
}

it.each([
  ["its message", ["--shutdown-with-message"]],
  ["its message in cluster mode", ["--shutdown-with-message", "--instances", "1"]],
  ["its signal", []],
])("pm2 stops the program by %s, with the disposers finished", async (_, flags) => {
  const env = pm2Env();
  const manager = start(recipe("pm2") + notingService, {
    under: [pm2, "start", "--no-daemon", "--kill-timeout", "50000", ...flags],
    env,
    detached: true,
  });
  await until(() => notesOf(manager).length === 1);

  const stop = launch([process.execPath, pm2, "stop", "main"], { env: { ...process.env, ...env } });
  expect((await stop.ended).code).toBe(0);
  expect(notesOf(manager)).toEqual(["started", "disposed"]);
  const signal = flags.length ? "SIGTERM" : "SIGINT";
  expect(await manager.printed(/App \[main:0\] exited/)).toContain(`via signal [${signal}]`);
});

it("under pm2 in cluster mode a cron job fires once per tick, and never twice across a reload", {
  timeout: 180_000,
}, async () => {
  const env = pm2Env();
  const hourly = snippetUnder("docs/election.md", "A cron job under pm2");
  // The last flag has pm2 wait for a slow machine.
  const flags = ["--instances", "4", "--wait-ready", "--listen-timeout", "50000"];
  const manager = start(hourly.replace('"0 * * * *"', '"*/2 * * * * *"'), {
    under: [pm2, "start", "--no-daemon", "--kill-timeout", "10000", ...flags],
    env,
    detached: true,
  });
  const tell = async (...args) => {
    const command = launch([process.execPath, pm2, ...args], { env: { ...process.env, ...env } });
    const { code, lines } = await command.ended;
    expect(code).toBe(0);
    return lines;
  };
  const reports = () =>
    manager.output().lines.flatMap((line) => {
      const [, at, pid] = /report at (\S+) from (\d+)/.exec(line) ?? [];
      return at ? [{ tick: Math.floor(Date.parse(at) / 2000), pid }] : [];
    });
  /** Waits for three ticks in a row from the processes that run now, and gives those. */
  async function steady() {
    const pids = (await tell("pid", "main")).filter(Number);
    const seen = reports().length;
    await until(() => {
      const ticks = reports()
        .slice(seen)
        .filter(({ pid }) => pids.includes(pid))
        .map(({ tick }) => tick);
      return ticks.some((tick) => ticks.includes(tick + 1) && ticks.includes(tick + 2));
    });
    return pids;
  }

  await manager.printed(/App \[main:3\] online/);
  const before = await steady();
  await tell("reload", "main");
  const after = await steady();
  await tell("stop", "main");
  expect(new Set([...before, ...after]).size).toBe(8);
  const ticks = reports().map(({ tick }) => tick);
  expect(ticks).toEqual([...new Set(ticks)]);
});

it.each([
  ["files", () => []],
  ["PostgreSQL", () => [postgres.url]],
  ["Redis", () => [redis.url]],
])("the leader example hands over twice on %s, and prints no warning", async (_, args) => {
  // A copy, where it finds ioredis.
  const folder = mkdtempSync(here(".tmp/leader-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  cpSync(fromRoot("examples/leader"), folder, { recursive: true });
  const end = await launch([process.execPath, join(folder, "main.js"), ...args()]).ended;
  expect(end).toMatchObject({ code: 0, stderr: "" });
  expect(end.lines.filter((line) => line.includes("took over"))).toHaveLength(2);
  expect(end.lines.join("\n")).not.toContain("policy-singleton:");
});
