import pg from "pg";
import { afterEach, beforeEach, describe, expect, onTestFinished, test } from "vitest";
import { startPgBouncer } from "../../../scripts/servers.mjs";
import { useBench } from "./support/bench.js";

const bench = useBench();

async function poolerWith(settings) {
  const pooler = await startPgBouncer(bench.server, settings);
  onTestFinished(pooler.remove);
  return pooler;
}

async function clientOf({ config }) {
  const client = new pg.Client(config);
  await client.connect();
  return client;
}

/** What other clients find on the first `count` server connections of the pool. */
async function pooledSessions(pooler, count) {
  const clients = await Promise.all(Array.from({ length: count }, () => clientOf(pooler)));
  const sessions = [];
  for (const client of clients) {
    const [, { rows }] = await client.query(`
      begin;
      select array(select name from pg_settings where source = 'session' and name like '%timeout'
          or name = 'synchronous_commit' and source = 'session') as settings,
        (select count(*)::int from pg_locks where locktype = 'advisory' and pid = pg_backend_pid()) as locks`);
    sessions.push(rows[0]);
  }
  for (const client of clients) await client.query("commit").then(() => client.end());
  return sessions;
}

const clean = { settings: [], locks: 0 };

describe.each(["session", "transaction"])("through PgBouncer in %s mode", (pool_mode) => {
  let pooler;
  let through;
  beforeEach(async () => {
    // Round robin, so that a client does not get the same server connection again by luck.
    pooler = await startPgBouncer(bench.server, { pool_mode, server_round_robin: 1 });
    through = { connection: pooler.config };
    await pooledSessions(pooler, 4);
  });
  afterEach(() => pooler.remove());

  test("one replica leads, and hands over when it stops", async () => {
    const a = await bench.leading("a", through);
    const b = await bench.started("b", through);
    const direct = await bench.started("direct");
    await bench.passElection();
    await bench.settle(direct.registry.shutdown());
    await bench.settle(a.registry.shutdown());
    await bench.until(b.handle.peek);
    expect(bench.log).toEqual(["a creates", "a disposed", "b creates"]);
    expect([a, b, direct].flatMap(({ errors }) => errors)).toEqual([]);
  });

  test("other clients get no lock and no setting, during the election or after it", async () => {
    const replicas = [await bench.leading("a", through), await bench.started("b", through)];
    await bench.passElection();
    expect(await pooledSessions(pooler, 4)).toEqual([clean, clean, clean, clean]);
    for (const { registry } of replicas) await bench.settle(registry.shutdown());
    expect(await bench.holder()).toBeUndefined();
    expect(await pooledSessions(pooler, 6)).toEqual(Array(6).fill(clean));
  });

  test.each([
    ["before", "commit and chain;", "select 1 / 0; $&"],
    ["after", "commit and chain;", "$& select 1 / 0;"],
  ])("a failure %s the commit of a token leaves no lock in the pool", async (_, from, to) => {
    bench.intercept = (send, text) => send(text.replace(from, to));
    const a = await bench.started("a", through);
    await bench.until(() => a.errors.length);
    expect(a.errors).toMatchObject([{ cause: { code: "22012" } }]);
    bench.intercept = undefined;
    await bench.settle(a.registry.shutdown());
    await bench.leading("direct");
    expect(await pooledSessions(pooler, 4)).toEqual([clean, clean, clean, clean]);
  });

  test("a leader steps down when its server connection ends", async () => {
    const a = await bench.leading("a", through);
    await bench.admin.terminate(bench.name);
    await bench.until(() => bench.log.length === 3);
    expect(bench.log).toEqual(["a creates", "a disposed", "a creates"]);
    expect(a.codes()).toEqual(["UNREACHABLE"]);
  });
});

test("any number of standbys share one server connection beside the leader's", async () => {
  const { config } = await poolerWith({ pool_mode: "transaction", default_pool_size: 2 });
  const replicas = [];
  for (const id of "abcde") replicas.push(await bench.started(id, { connection: config }));
  await bench.passElection();
  expect(bench.log).toEqual(["a creates"]);
  expect(replicas.flatMap(({ errors }) => errors)).toEqual([]);
});

describe("start() fails", () => {
  async function startError(connection) {
    const { errors } = await bench.rejection(bench.replica("a", { connection }).registry.start());
    return errors[0];
  }

  test.each([
    ["password", { password: "wrong" }, "authentication failed"],
    ["user", { user: "nobody" }, "no such user"],
    ["database", { database: "shpo" }, "no such database: shpo"],
    ["option", { statement_timeout: 5000 }, "unsupported startup parameter"],
  ])("with CONFIGURATION when the pooler refuses its %s", async (_, changes, words) => {
    const { config } = await poolerWith({ pool_mode: "transaction" });
    const error = await startError({ ...config, ...changes });
    expect(error).toMatchObject({ code: "CONFIGURATION", cause: { code: "08P01" } });
    expect(error.message).toContain(words);
  });

  test("with CONFIGURATION in statement mode, and leaves no lock in the pool", async () => {
    const { config } = await poolerWith({ pool_mode: "statement" });
    const error = await startError(config);
    expect(error.code).toBe("CONFIGURATION");
    expect(error.message).toContain("pooler in session or transaction mode");
    await bench.leading("direct");
  });

  test("with UNREACHABLE when the pooler is only full", async () => {
    const pooler = await poolerWith({ max_client_conn: 1 });
    const other = await clientOf(pooler);
    expect(await startError(pooler.config)).toMatchObject({
      code: "UNREACHABLE",
      cause: { code: "08P01" },
    });
    await other.end();
  });
});
