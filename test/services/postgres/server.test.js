import { once } from "node:events";
import { rmSync, writeFileSync } from "node:fs";
import { Socket } from "node:net";
import { join } from "node:path";
import { inspect } from "node:util";
import pg from "pg";
import { describe, expect, test, vi } from "vitest";
import { creation } from "../../../src/index.js";
import { leader } from "../../../src/postgres.js";
import { durations, useBench } from "./support/bench.js";

// An automatic ANALYZE would hold back the vacuum that is tested here.
const bench = useBench({ autovacuum: "off" });
const secret = "s3cr3t p@ss/word";

const everything = (value) => inspect(value, { depth: null, showHidden: true });
const configWith = (changes) => ({ ...bench.server.config, ...changes });

/** The one error of a `start()` that fails, which must leave nothing running and show no secret. */
async function startError(connection) {
  const a = bench.replica("a", { connection });
  const failure = await bench.rejection(a.registry.start());
  expect(failure.errors).toHaveLength(1);
  expect(failure.errors[0].singleton).toBe(bench.name);
  expect(everything([failure, a.errors])).not.toMatch(/s3cr3t/);
  expect(everything([failure, a.errors])).not.toContain(bench.server.config.password);
  expect(bench.openSessions()).toEqual([]);
  expect(vi.getTimerCount()).toBe(0);
  return failure.errors[0];
}

describe("start() fails, and does not retry,", () => {
  test("on a wrong password", async () => {
    const url = new URL(bench.server.url);
    url.password = encodeURIComponent(secret);
    const error = await startError(url.href);
    expect(error).toMatchObject({ code: "CONFIGURATION", cause: { code: "28P01" } });
    expect(error.message).toMatch(/password authentication failed.*Check the user, password/);
  });

  test("on a missing password", async () => {
    const error = await startError(configWith({ password: () => undefined }));
    expect(error.code).toBe("CONFIGURATION");
  });

  test("on a wrong database", async () => {
    const error = await startError(configWith({ database: "shpo" }));
    expect(error).toMatchObject({ code: "CONFIGURATION", cause: { code: "3D000" } });
    expect(error.message).toContain('database "shpo" does not exist');
  });

  test.each(["-c nonsense=1", "-c work_mem=much"])("on the server option %s", async (options) => {
    expect((await startError(configWith({ options }))).code).toBe("CONFIGURATION");
  });

  test("on a server without the TLS that is asked for", async () => {
    expect((await startError(configWith({ ssl: true }))).code).toBe("CONFIGURATION");
  });

  test("on a user who may not take advisory locks", async () => {
    await bench.admin.query("create database strict");
    await bench.admin.query("create role guest login password 's3cr3t'");
    const owner = new pg.Client(configWith({ database: "strict" }));
    await owner.connect();
    await owner.query("revoke execute on function pg_try_advisory_xact_lock(bigint) from public");
    await owner.end();
    const guest = configWith({ database: "strict", user: "guest", password: "s3cr3t" });
    expect(await startError(guest)).toMatchObject({
      code: "CONFIGURATION",
      cause: { code: "42501" },
    });
  });

  test("without the password, even where the server quotes it", async () => {
    const error = await startError(configWith({ user: secret, password: secret }));
    expect(error.message).toContain('for user "***"');
  });

  test("on a connection string that pg cannot read", async () => {
    const error = await startError("postgres://app:s3cr3t@127.0.0.1:port/shop");
    expect(error.code).toBe("CONFIGURATION");
    expect(error.message).toContain("pg cannot read");
  });

  test("on a server that hangs up", async () => {
    const proxy = await bench.proxy();
    proxy.refuse();
    expect((await startError(proxy.config)).code).toBe("UNREACHABLE");
  });

  test("on a server that never answers", async () => {
    const proxy = await bench.proxy();
    proxy.silence();
    const error = await startError(proxy.config);
    expect(error.code).toBe("UNREACHABLE");
    expect(error.message).toMatch(/10000 ms.*connectionTimeoutMillis/);
  });

  test("with the code of a network error that has no message", async () => {
    const refused = Object.assign(new AggregateError([]), { code: "ECONNREFUSED" });
    const stream = () => {
      const socket = new Socket();
      socket.connect = () => socket.destroy(refused);
      return socket;
    };
    expect((await startError({ stream })).message).toContain("PostgreSQL: ECONNREFUSED");
  });

  test("on a read replica", async () => {
    const signal = join(bench.server.data, "standby.signal");
    const restart = () => bench.server.stop().then(bench.server.start);
    writeFileSync(signal, "");
    try {
      await restart();
      const error = await startError(bench.server.url);
      expect(error.code).toBe("CONFIGURATION");
      expect(error.message).toContain("Connect to the primary");
    } finally {
      rmSync(signal);
      await restart();
    }
  });
});

test("tries again at the next call after a failed first contact", async () => {
  const proxy = await bench.proxy();
  const a = bench.replica("a", { connection: proxy.config, creation: creation.lazy });
  proxy.refuse();
  expect((await bench.rejection(a.handle.get())).code).toBe("UNREACHABLE");
  expect((await bench.rejection(a.handle.get())).code).toBe("UNREACHABLE");
  proxy.reopen();
  expect(await bench.settle(a.handle.get())).toEqual({ id: "a" });
});

describe("start() succeeds on a standby", () => {
  test("whose first answer takes longer than a heartbeat may", async () => {
    await bench.leading("a");
    bench.intercept = (send, text) => {
      bench.intercept = (send, text) => {
        vi.advanceTimersByTime(1);
        return send(text);
      };
      bench.pause(durations.heartbeatTimeoutMs, Date);
      return send(text);
    };
    const b = await bench.started("b");
    await bench.until(() => b.errors.length);
    expect(b.codes()).toEqual(["UNREACHABLE"]);
  });

  test("that is so busy starting up that the server ends its first session", async () => {
    await bench.leading("a");
    bench.intercept = async (send, text) => {
      bench.intercept = undefined;
      const evicted = once(bench.openSessions().at(-1), "error");
      const [answer] = await Promise.all([
        send(text.replace(durations.heartbeatTimeoutMs, 1)),
        evicted,
      ]);
      return answer;
    };
    const b = await bench.started("b");
    expect(b.errors).toMatchObject([{ code: "UNREACHABLE", cause: { code: "25P03" } }]);
  });
});

test("reads a URL as a connection string", async () => {
  await bench.leading("a", { connection: new URL(bench.server.url) });
  expect(await bench.holder()).toBeTypeOf("number");
});

test("takes the options of a pool, whose password is not enumerable", async () => {
  const { options } = new pg.Pool(bench.server.config);
  await bench.leading("a", { connection: options });
  expect(bench.log).toEqual(["a creates"]);
});

test("replaces the timeouts that the server has for the user", async () => {
  await bench.admin.query(`
    create role hurried login password 'hurried';
    alter role hurried set statement_timeout = '1min';
    alter role hurried set idle_in_transaction_session_timeout = '1min';
    alter role hurried set lock_timeout = '1min'`);
  // PostgreSQL has this one from version 17.
  const [limit] = await bench.admin.query(
    "select from pg_settings where name = 'transaction_timeout'",
  );
  if (limit) await bench.admin.query("alter role hurried set transaction_timeout = '2min'");
  await bench.leading("a", { connection: configWith({ user: "hurried", password: "hurried" }) });
  const [session] = bench.openSessions();
  const { rows } = await session.query(`
    select json_object_agg(name, setting::int) as settings from pg_settings
    where name in ('statement_timeout', 'transaction_timeout', 'idle_in_transaction_session_timeout')`);
  expect(rows[0].settings).toEqual({
    statement_timeout: 0,
    ...(limit && { transaction_timeout: 0 }),
    idle_in_transaction_session_timeout: durations.heartbeatTimeoutMs,
  });
});

test("takes durations that are longer than the server's timeouts can be", async () => {
  const unit = 2 ** 31;
  const threading = leader({
    connection: bench.server.url,
    heartbeatMs: unit / 2,
    heartbeatTimeoutMs: 2 * unit,
    stepDownMs: 3 * unit,
    graceMs: 4 * unit,
  });
  const startedAt = performance.now();
  const a = await bench.leading("a", { threading });
  expect(a.times.creates - startedAt).toBe(4 * unit);
  expect(a.errors).toEqual([]);
});

describe.each(["read committed", "serializable"])("for a user whose default is %s", (level) => {
  const stages = { "in its grace period": bench.started, "with its instance": bench.leading };

  test.each(Object.keys(stages))("a winner %s holds back no vacuum or index", async (stage) => {
    const options = `-c default_transaction_isolation=${level.replace(" ", "\\ ")}`;
    await bench.admin.query(`
      drop table if exists mail;
      create table mail with (autovacuum_enabled = off) as select generate_series(1, 1000) as id`);
    await stages[stage]("a", { connection: configWith({ options }) });
    await bench.started("b", { connection: configWith({ options }) });
    await bench.admin.query("delete from mail");
    await bench.admin.query("vacuum mail");
    expect(await bench.admin.query("select pg_relation_size('mail')::int as bytes")).toEqual([
      { bytes: 0 },
    ]);
    await bench.admin.query("create index concurrently on mail (id)");
    const locks = "select distinct locktype from pg_locks where pid = $1 order by 1";
    expect(await bench.admin.query(locks, [await bench.holder()])).toEqual([
      { locktype: "advisory" },
      { locktype: "virtualxid" },
    ]);
  });
});

test("a standby has no transaction open between its tries", async () => {
  await bench.leading("a");
  await bench.started("b", { connection: configWith({ application_name: "b" }) });
  await bench.passElection();
  const state = "select state from pg_stat_activity where application_name = 'b'";
  expect(await bench.admin.query(state)).toEqual([{ state: "idle" }]);
});

test("refuses pg's native client, which has no socket to cut", async () => {
  // As `pg.native.Client`, which needs a compiled addon.
  vi.spyOn(pg, "Client").mockImplementation(class {});
  const error = await startError(bench.server.url);
  expect(error.code).toBe("CONFIGURATION");
  expect(error.message).toContain("Unset NODE_PG_FORCE_NATIVE");
});
