// The servers that the order service runs against, and what can be seen of it from there.
import { randomBytes } from "node:crypto";
import { mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import pg from "pg";
import { startPostgres, startRedis } from "../../../scripts/servers.mjs";
import { fromRoot } from "../../../scripts/tools.mjs";

/** Two roles take turns, as a password cannot change under a pool that still opens connections. */
const roles = ["orders_a", "orders_b"];

/** Each insert takes a while, so that a signal finds requests and jobs in the middle of one. */
const slowInserts = `
  create function pause() returns trigger language plpgsql
    as 'begin perform pg_sleep(random() * 0.03); return new; end';
  create trigger pause before insert on orders for each row execute function pause();
  create trigger pause before insert on receipts for each row execute function pause();
`;

export async function startBackends() {
  const require = createRequire(fromRoot("examples/orders/main.js"));
  const { Queue } = require("bullmq");
  const Redis = require("ioredis");

  const [postgres, redisServer] = await Promise.all([startPostgres(), startRedis()]);
  const folder = mkdtempSync(join(tmpdir(), "orders-"));
  const urlFile = join(folder, "database-url");
  const admin = new pg.Client(postgres.config);
  await admin.connect();
  const redis = new Redis({ ...redisServer.config, connectionName: "soak" });
  const queue = new Queue("receipts", { connection: redis });
  const column = async (text, values) =>
    (await admin.query({ text, values, rowMode: "array" })).rows.map(([value]) => value);

  await admin.query(readFileSync(fromRoot("examples/orders/schema.sql"), "utf8") + slowInserts);
  for (const role of roles) {
    await admin.query(`create role ${role} login; grant all on orders, receipts to ${role}`);
  }

  let turn = 0;
  async function changePassword(role) {
    const password = randomBytes(12).toString("hex");
    await admin.query(`alter role ${role} password '${password}'`);
    return password;
  }

  /** Gives the other role a new password and puts it in the service's file. Returns the old role. */
  async function publishCredentials() {
    const [old, role] = [roles[turn % 2], roles[++turn % 2]];
    const url = Object.assign(new URL(postgres.url), {
      username: role,
      password: await changePassword(role),
    });
    writeFileSync(`${urlFile}.new`, url.href);
    renameSync(`${urlFile}.new`, urlFile);
    return old;
  }
  await publishCredentials();

  return {
    env: { DATABASE_URL_FILE: urlFile, REDIS_URL: redisServer.url, PORT: "0" },
    publishCredentials,
    changePassword,
    orders: () => column("select id from orders"),
    receipts: () => column("select order_id from receipts"),
    jobs: (...states) => queue.getJobs(states),

    /** How many connections the service has to PostgreSQL, as one role or either. */
    async postgresConnections(role) {
      const text = "select pid from pg_stat_activity where usename = any($1)";
      return (await column(text, [role ? [role] : roles])).length;
    },

    async redisConnections() {
      const clients = (await redis.client("LIST")).trim().split("\n");
      return clients.filter((client) => !client.includes(" name=soak ")).length;
    },

    /** The end of a process closes its sockets anyway. This counts those closed with no goodbye. */
    async abandonedConnections() {
      return Number(await column("select sum(sessions_abandoned) from pg_stat_database"));
    },

    async remove() {
      await queue.close();
      await Promise.all([admin.end(), redis.quit()]);
      await Promise.all([postgres.remove(), redisServer.remove()]);
      rmSync(folder, { recursive: true });
    },
  };
}
