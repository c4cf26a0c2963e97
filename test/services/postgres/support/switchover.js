// What an operator does to PgBouncer during maintenance.
import { setTimeout as delay } from "node:timers/promises";
import { adminOf } from "./admin.js";

/** Runs `command` in PgBouncer's console. Resolves to how long it took, or Infinity after `limitMs`. */
export function tellPooler(pooler, command, limitMs = 10_000) {
  const admin = adminOf({ config: { ...pooler.config, database: "pgbouncer" } });
  const sentAt = performance.now();
  return Promise.race([
    admin.query(command).then(() => performance.now() - sentAt),
    delay(limitMs, Infinity, { ref: false }),
  ]);
}

/** Promotes `standby`, once it has all that `primary` has written so far. */
export async function promote(standby, primary) {
  const [{ lsn }] = await adminOf(primary).query("select pg_current_wal_flush_lsn() as lsn");
  const { query } = adminOf(standby);
  while (!(await query("select where pg_last_wal_replay_lsn() >= $1", [lsn])).length) {
    await delay(10);
  }
  await query("select pg_promote()");
}
