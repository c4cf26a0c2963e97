import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import pg from "pg";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { fromRoot } from "../../../scripts/tools.mjs";
import { createRegistry, Singleton, scope, singleton } from "../../../src/index.js";
import { leader, leadership } from "../../../src/postgres.js";
import { override } from "../../../src/testing.js";
import { deferred, durations, never, useBench } from "./support/bench.js";

const bench = useBench({ wal_writer_delay: "10s" });
const roleOf = ({ handle }) => leadership(handle).role;
const tokenOf = ({ handle }) => leadership(handle).token;

describe("the role", () => {
  test("is idle outside the election, which asking does not enter", async () => {
    const a = bench.replica("a");
    expect(leadership(a.handle)).toEqual({ role: "idle", token: undefined });
    await bench.passElection();
    expect(bench.openSessions()).toEqual([]);
  });

  test("is standby through the grace period, and leader from create to the disposer's end", async () => {
    const seen = [];
    const look = () => seen.push(leadership(a.handle));
    const a = bench.replica("a", { create: look, dispose: look });
    await bench.settle(a.registry.start());
    await bench.pass(durations.graceMs - 1);
    expect(leadership(a.handle)).toEqual({ role: "standby", token: undefined });
    await bench.until(a.handle.peek);
    const leading = leadership(a.handle);
    expect(leading).toEqual({ role: "leader", token: expect.any(BigInt) });
    await bench.settle(a.registry.shutdown());
    expect(seen).toEqual([leading, leading]);
    expect(leadership(a.handle)).toEqual({ role: "idle", token: undefined });
  });

  test("follows a standby through an outage and out of the election", async () => {
    await bench.leading("a");
    const proxy = await bench.proxy();
    const b = await bench.started("b", { connection: proxy.config });
    expect(roleOf(b)).toBe("standby");
    proxy.refuse();
    await bench.until(() => b.errors.length === 2);
    expect(roleOf(b)).toBe("unreachable");
    proxy.reopen();
    await bench.until(() => roleOf(b) === "standby");
    await bench.settle(b.handle.destroy());
    expect(roleOf(b)).toBe("idle");
  });

  test("is unreachable from a leader's loss until the server answers again", async () => {
    const disposer = deferred();
    const a = await bench.leading("a", { dispose: () => disposer.promise });
    await bench.terminate();
    expect(leadership(a.handle)).toEqual({ role: "unreachable", token: undefined });
    disposer.resolve();
    await bench.pass(1);
    expect([a.handle.state, roleOf(a)]).toEqual(["creating", "unreachable"]);
    await bench.until(() => roleOf(a) === "standby");
  });

  test("is idle after a failed first contact", async () => {
    const a = bench.replica("a", { connection: { ...bench.server.config, password: "wrong" } });
    await bench.rejection(a.registry.start());
    expect(roleOf(a)).toBe("idle");
  });

  test("is standby in the pause after a create that failed", async () => {
    const a = await bench.started("a", { create: () => Promise.reject(new Error("no mailer")) });
    await bench.until(() => a.codes().includes("NOT_CREATED"));
    expect(roleOf(a)).toBe("standby");
  });

  test("is idle once shutdown has given up on the disposer of a deposed leader", async () => {
    const a = await bench.leading("a", { dispose: never });
    await bench.terminate();
    await bench.settle(Promise.allSettled([a.registry.shutdown()]));
    await bench.passElection();
    expect(roleOf(a)).toBe("idle");
  });

  test("is idle under an override", async () => {
    const a = bench.replica("a");
    await override(a.handle, { id: "fake" });
    await a.registry.start();
    expect(roleOf(a)).toBe("idle");
  });

  test("is the same for a definition that was loaded again", async () => {
    const a = await bench.leading("a", { scope: scope.global });
    const reloaded = bench.replica("reloaded", { scope: scope.global, registry: a.registry });
    expect(leadership(reloaded.handle)).toEqual({ role: "leader", token: tokenOf(a) });
  });

  test("can be asked of a class", async () => {
    const threading = leader({ connection: bench.server.url, ...durations });
    class Cron extends Singleton({ name: bench.name, registry: createRegistry(), threading }) {}
    expect(leadership(Cron).role).toBe("idle");
    await bench.settle(Cron.get());
    expect(leadership(Cron).role).toBe("leader");
    await bench.settle(Cron.destroy());
  });

  test.each([
    ["a singleton without leader()", singleton({ name: "db", create() {} }), /"db".*leader\(/],
    ["what is no handle", { name: "cron" }, /leadership\(\).*handle/],
  ])("is refused for %s", (_, handle, message) => {
    expect(() => leadership(handle)).toThrow(
      expect.objectContaining({ code: "CONFIGURATION", message: expect.stringMatching(message) }),
    );
  });
});

describe("the token", () => {
  test("is higher for each later leader, also in the same process", async () => {
    const a = await bench.leading("a");
    const first = tokenOf(a);
    const b = await bench.started("b");
    await bench.terminate();
    await bench.until(b.handle.peek);
    const second = tokenOf(b);
    await bench.settle(b.registry.shutdown());
    await bench.until(a.handle.peek);
    expect(second).toBeGreaterThan(first);
    expect(tokenOf(a)).toBeGreaterThan(second);
  });

  test("rises across crashes of a server that does not wait for its commits", async () => {
    const options = "-c synchronous_commit=off";
    const a = await bench.leading("a", { connection: { ...bench.server.config, options } });
    for (let crashes = 0; crashes < 3; crashes++) {
      const before = tokenOf(a);
      await bench.server.crash();
      await bench.server.start();
      await bench.until(() => tokenOf(a) !== undefined);
      expect(tokenOf(a)).toBeGreaterThan(before);
    }
  });

  test("is taken without letting go of the lock", async () => {
    const rival = new pg.Client(bench.server.config);
    await rival.connect();
    const waiting = "select from pg_locks where locktype = 'advisory' and not granted";
    const rivalsLock = deferred();
    bench.intercept = async (send, text, ...rest) => {
      if (text.includes("commit and chain")) {
        const key = /pg_try_advisory_lock\((.*?)\)/.exec(text)[1];
        // The rival's answer is not due, so the clock must not wait for it.
        rival.query(`select pg_advisory_lock(${key})`, rivalsLock.resolve);
        while (!(await bench.admin.query(waiting)).length);
      }
      return send(text, ...rest);
    };
    const a = await bench.leading("a");
    expect(await bench.admin.query(waiting)).toHaveLength(1);
    await bench.settle(a.registry.shutdown());
    await rivalsLock.promise;
    expect(await bench.holder()).toBe(rival.processID);
    await rival.end();
  });

  test("is given to a user who may only read", async () => {
    await bench.admin.query(`
      create role reader login password 'reader';
      alter role reader set default_transaction_read_only = on`);
    const connection = { ...bench.server.config, user: "reader", password: "reader" };
    expect(tokenOf(await bench.leading("a", { connection }))).toBeTypeOf("bigint");
  });

  test("is refused with the remedy, where the user can lead but not make one last", async () => {
    const routines =
      "select oid::regprocedure from pg_proc where proname = 'pg_logical_emit_message'";
    const functions = (await bench.admin.query(routines)).map(({ oid }) => oid).join();
    await bench.admin.query(`
      create role guest login password 'guest';
      revoke execute on function ${functions} from public`);
    const connection = { ...bench.server.config, user: "guest", password: "guest" };
    const a = await bench.leading("a", { connection });
    await bench.admin.query(`grant execute on function ${functions} to public`);
    expect(() => leadership(a.handle)).toThrow(/grant its user EXECUTE on pg_logical_emit_message/);
    expect(a.errors).toEqual([]);
  });
});

describe("the recipe of docs/postgres.md", () => {
  const page = readFileSync(fromRoot("docs/postgres.md"), "utf8");
  const section = page.slice(page.indexOf("## Refusing a stale leader's write"));
  const block = (language) => section.split(`\`\`\`${language}\n`)[1].split("```")[0];

  /** Loads the recipe as one replica, with the durations of the bench. */
  async function loadReplica(id) {
    const source = block("ts")
      .replace('"policy-singleton"', '"../src/index.js"')
      .replace('"policy-singleton/postgres"', '"../src/postgres.js"')
      .replace("{ connection }", `{ connection, ...${JSON.stringify(durations)} }`);
    const file = fromRoot(`.tmp/fencing-${id}.ts`);
    mkdirSync(fromRoot(".tmp"), { recursive: true });
    writeFileSync(file, `${source}\nexport { pool };`);
    onTestFinished(() => rmSync(file));
    return import(file);
  }

  test("has the database refuse the write of a leader that was deposed", async () => {
    vi.stubEnv("DATABASE_URL", bench.server.url);
    vi.spyOn(console, "error").mockImplementation(() => {});
    bench.name = "billing";
    await bench.admin.query(block("sql"));
    const replicas = [await loadReplica("a"), await loadReplica("b")];
    const stale = await bench.settle(replicas[0].billing.get());
    await stale.bill("first");
    const elected = replicas[1].billing.get();
    await bench.pass(durations.heartbeatMs);
    await bench.terminate();
    const current = await bench.settle(elected);

    await expect(stale.bill("stale")).rejects.toThrow("Another replica leads now.");
    await current.bill("second");
    expect(await bench.admin.query("select customer from invoice order by 1")).toEqual([
      { customer: "first" },
      { customer: "second" },
    ]);
    for (const { billing, pool } of replicas) await Promise.all([billing.destroy(), pool.end()]);
  });
});
