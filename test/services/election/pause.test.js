// What docs/reference/postgres.md tells an operator to do about leader() during PgBouncer's PAUSE.
import { expect, onTestFinished, test } from "vitest";
import { startPgBouncer, startPostgres } from "../../../scripts/servers.mjs";
import { createCluster } from "../postgres/support/cluster.js";
import { tellPooler } from "../postgres/support/switchover.js";

test("PAUSE waits for leader() until its session is ended, and RESUME brings a new leader", async () => {
  const server = await startPostgres();
  onTestFinished(server.remove);
  const pooler = await startPgBouncer(server, { pool_mode: "transaction" });
  onTestFinished(pooler.remove);
  const cluster = createCluster(server, "cron", {}, pooler);
  onTestFinished(cluster.close);
  await Promise.all([cluster.add(), cluster.add()]);
  const first = await cluster.termAfter(0);

  const pausing = tellPooler(pooler, "PAUSE", 30_000);
  const waited = new Promise((resolve) => setTimeout(resolve, 1000, "waiting"));
  expect(await Promise.race([pausing, waited])).toBe("waiting");
  await cluster.terminate();
  expect(await pausing).toBeLessThan(Infinity);
  await tellPooler(pooler, "RESUME");
  expect((await cluster.termAfter(first.from)).from).toBeGreaterThan(first.to);
});
