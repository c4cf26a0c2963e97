import pg from "pg";
import { describe, expect, onTestFinished, test } from "vitest";
import { startPgBouncer } from "../../../scripts/servers.mjs";
import { useBench } from "./support/bench.js";

const bench = useBench();

/** The text of the leader's next message. */
async function nextHeartbeat() {
  let heartbeat;
  bench.intercept = (send, text) => {
    heartbeat = text;
    return send(text);
  };
  await bench.until(() => heartbeat);
  bench.intercept = undefined;
  return heartbeat;
}

describe.each([
  ["directly", undefined],
  ["through PgBouncer in session mode", "session"],
  ["through PgBouncer in transaction mode", "transaction"],
])("a heartbeat that is sent %s", (_, pool_mode) => {
  async function leading() {
    if (!pool_mode) return bench.leading("a");
    const pooler = await startPgBouncer(bench.server, { pool_mode });
    onTestFinished(pooler.remove);
    return bench.leading("a", { connection: pooler.config });
  }

  // An index build that sees a snapshot, however brief, waits for the end of its transaction.
  test("takes no snapshot for an index build to wait for", async () => {
    await bench.admin.query("drop table if exists mail; create table mail (id int)");
    await leading();
    const [pid, [session]] = [await bench.holder(), bench.openSessions()];
    const heartbeat = await nextHeartbeat();
    // At this level a snapshot stays, so the build cannot miss it.
    await session.query(`commit; begin isolation level repeatable read; ${heartbeat}`);
    const activity = "select state, backend_xmin from pg_stat_activity where pid = $1";
    expect(await bench.admin.query(activity, [pid])).toEqual([
      { state: "idle in transaction", backend_xmin: null },
    ]);
    await bench.admin.query("create index concurrently on mail (id)");
  });

  test("ends the term if another transaction answers it", async () => {
    const a = await leading();
    await bench.openSessions()[0].query("commit and chain");
    await bench.until(() => a.times.disposed);
    expect(a.codes()).toEqual(["CONFIGURATION"]);
    expect(a.errors[0].message).toContain("pooler in session or transaction mode");
  });
});

test("a heartbeat that reaches a session that was never in an election ends the term", async () => {
  const a = await bench.leading("a");
  const other = new pg.Client(bench.server.config);
  await other.connect();
  bench.intercept = (_, text) => {
    bench.intercept = undefined;
    return other.query(text);
  };
  await bench.until(() => a.times.disposed);
  await other.end();
  expect(a.codes()).toEqual(["CONFIGURATION"]);
  expect(a.errors[0].message).toContain("pooler in session or transaction mode");
});
