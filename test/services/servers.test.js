import { once } from "node:events";
import { existsSync } from "node:fs";
import { connect } from "node:net";
import pg from "pg";
import { expect, onTestFinished, test } from "vitest";
import { findProgram, startPgBouncer, startPostgres, startRedis } from "../../scripts/servers.mjs";

async function started(starting) {
  const server = await starting;
  onTestFinished(server.remove);
  return server;
}

async function show(setting, { url }) {
  const client = new pg.Client(url);
  await client.connect();
  const { rows } = await client.query(`show ${setting}`).finally(() => client.end());
  return rows[0][setting];
}

async function logIn({ config: { host, port, password } }) {
  const socket = connect(port, host).end(`AUTH ${password}\r\n`);
  return String(await once(socket, "data"));
}

test("PostgreSQL listens on loopback with the given settings, also through PgBouncer", async () => {
  const postgres = await started(startPostgres({ work_mem: "5MB" }));
  const pooler = await started(startPgBouncer(postgres, { pool_mode: "transaction" }));
  expect(await show("listen_addresses", postgres)).toBe("127.0.0.1");
  expect(await show("work_mem", pooler)).toBe("5MB");
});

test("a server restarts on its port, and leaves nothing when it is removed", async () => {
  const redis = await started(startRedis());
  await redis.stop();
  await redis.start();
  expect(await logIn(redis)).toBe("+OK\r\n");
  await redis.remove();
  await expect(logIn(redis)).rejects.toMatchObject({ code: "ECONNREFUSED" });
  expect(existsSync(redis.folder)).toBe(false);
});

test("a server that cannot start fails with its log", async () => {
  await expect(startPostgres({ work_mem: "much" })).rejects.toThrow(/did not start.*work_mem/s);
});

test("a missing program fails with the install command", () => {
  expect(() => findProgram("no-such-server")).toThrow(/not installed. Run: apt-get install/);
});
