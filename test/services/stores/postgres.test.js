import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { Socket } from "node:net";
import { inspect, promisify } from "node:util";
import { transform } from "esbuild";
import pg from "pg";
import { postgresStore } from "policy-singleton/election";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { startPgBouncer, startPostgres } from "../../../scripts/servers.mjs";
import { fromRoot } from "../../../scripts/tools.mjs";
import { long, pinned, storeContract } from "../../election/store-contract.js";
import { adminOf } from "../postgres/support/admin.js";
import { startProxy } from "../postgres/support/proxy.js";

const page = readFileSync(fromRoot("docs/stores.md"), "utf8");
let server;
beforeAll(async () => {
  server = await startPostgres({
    synchronous_commit: "off",
    wal_writer_delay: "10s",
    max_connections: 200,
  });
});
afterAll(() => server.remove());

const query = (text) => adminOf(server).query(text);
const open = (table, config) =>
  postgresStore({ connection: { ...server.config, ...config }, table });
const failure = (store, ttlMs = long) => store.claim("job", "a", ttlMs).catch((error) => error);
const patiently = (read) => expect.poll(read, { timeout: 20_000 });

describe("directly", () => storeContract(() => open()));

describe("where transactions are serializable", () =>
  storeContract(() =>
    open("strict", { options: "-c default_transaction_isolation=serializable" }),
  ));

describe.each(["session", "transaction", "statement"])("through PgBouncer in %s mode", (mode) => {
  let pooler;
  beforeAll(async () => {
    pooler = await startPgBouncer(server, { pool_mode: mode, default_pool_size: 4 });
  });
  afterAll(() => pooler.remove());
  const pooled = () => postgresStore({ connection: pooler.url, table: mode });
  storeContract(pooled);

  test("PAUSE finishes while a leader renews, and its term goes on afterwards", async () => {
    const store = pooled();
    const token = await store.claim("job", "a", long);
    const admin = new pg.Client({ ...pooler.config, database: "pgbouncer" });
    await admin.connect();
    await admin.query("PAUSE");
    const renewal = store.claim("job", "a", long);
    await admin.query("RESUME");
    await admin.end();
    expect(await renewal).toBe(token);
  }, 20_000);
});

describe("the store that the docs build", () => {
  const [, code] = /```ts\n(\/\/ pool-store\.ts\n.*?)```/s.exec(page);
  beforeAll(() => query(/create table.*/.exec(code)[0]));
  storeContract(async () => {
    const built = await transform(code, { loader: "ts" });
    const { poolStore } = await import(`data:text/javascript;base64,${btoa(built.code)}`);
    const pool = new pg.Pool(server.config);
    onTestFinished(() => pool.end());
    return poolStore(pool);
  });
});

test("a term is one row, in the format that the docs give", async () => {
  const store = open();
  const token = String(await store.claim(pinned.name, "a", long));
  await store.release(pinned.name, "a");
  expect(await query(`select * from policy_singleton_terms where name = '${pinned.key}'`)).toEqual([
    { name: pinned.key, holder: pinned.a, token, expires_at: new Date(0) },
  ]);
});

test("replicas may race to create the table", async () => {
  for (const table of ["public.Race", "race", "select"]) {
    const claims = [..."abcde"].map((holder) => open(table).claim("job", holder, long));
    expect((await Promise.all(claims)).filter(Boolean)).toHaveLength(1);
  }
});

test("a user who may not create the table is given the SQL of the docs, which is enough", async () => {
  await query("create database bare");
  const owner = adminOf({ config: { ...server.config, database: "bare" } });
  await owner.query(
    "create user app password 'hunter2'; revoke create on schema public from public",
  );
  const store = open(undefined, { user: "app", password: "hunter2", database: "bare" });
  const { code, message } = await failure(store);
  expect(code).toBe("CONFIGURATION");
  expect(message).toContain(/```sql\n(.*)/.exec(page)[1]);
  await owner.query(message.split("have this run: ")[1].replace("<user>", "app"));
  expect(await store.claim("job", "a", long)).toBeTypeOf("bigint");
});

test.each([
  ["a wrong password", () => open("t", { password: "hunter2" }), /refused by PostgreSQL/],
  ["a missing schema", () => open("nowhere.t"), /create table/],
  ["a table of another shape", () => open("pg_catalog.pg_am"), /create table/],
  [
    "a read-only server",
    () => open("t", { options: "-c default_transaction_read_only=on" }),
    /primary/,
  ],
])("%s is a CONFIGURATION error with no password in it", async (_, make, remedy) => {
  const error = await failure(make());
  expect(error).toMatchObject({ code: "CONFIGURATION", message: expect.stringMatching(remedy) });
  expect(inspect(error, { depth: 9 })).not.toMatch(new RegExp(`hunter2|${server.config.password}`));
});

test("claims share one connection, and a silent one holds up no later claim", async () => {
  const token = await open("silent").claim("job", "a", long);
  const sockets = [];
  const store = open("silent", { stream: () => sockets[sockets.push(new Socket()) - 1] });
  await Promise.all([..."xyz"].map((name) => store.claim(name, "a", long)));
  expect(sockets).toHaveLength(1);
  sockets[0].cork();
  store.claim("x", "a", long).catch(() => {});
  expect(await store.claim("job", "a", 10_000)).toBe(token);
  expect(sockets.map(({ destroyed }) => destroyed)).toEqual([false, false]);
  sockets[0].destroy();
});

test("a claim that gets no answer is given up, be its connection old or new", async () => {
  const proxy = await startProxy(server);
  onTestFinished(proxy.close);
  const token = await open("unanswered").claim("job", "a", long);
  const store = open("unanswered", proxy.config);
  await store.claim("job", "a", long);
  proxy.silence();
  for (const error of await Promise.all([failure(store, 1000), failure(store, 1000)])) {
    expect(error.message).toMatch(/had no answer/);
  }
  proxy.reopen();
  expect(await store.claim("job", "a", long)).toBe(token);
});

test("a claim that is given up does not stay on the server, waiting for a lock", async () => {
  const store = open("locked");
  await store.claim("job", "a", long);
  const locker = new pg.Client(server.config);
  await locker.connect();
  onTestFinished(() => locker.end());
  await locker.query("begin; lock table locked");
  expect(await failure(store, 1000)).toMatchObject({ code: "UNREACHABLE" });
  await patiently(() => query("select from pg_locks where not granted")).toEqual([]);
});

test("a claim keeps the process alive, and an idle connection does not", async () => {
  const script = `import { postgresStore } from "policy-singleton/election";
    const store = postgresStore({ connection: process.argv[1], table: "idle" });
    for (const holder of "ab") console.log(typeof (await store.claim("job", holder, ${long})));`;
  const args = ["--input-type=module", "-e", script, server.url];
  const { stdout } = await promisify(execFile)(process.execPath, args, {
    cwd: fromRoot("."),
    timeout: 30_000,
  });
  expect(stdout).toBe("bigint\nundefined\n");
});

test("a term outlasts a crash with synchronous_commit off, and tokens a lost table", async () => {
  const store = open("crash");
  await store.claim("warm", "a", long);
  const token = await store.claim("job", "a", long);
  await server.crash();
  expect(await failure(store)).toMatchObject({ code: "UNREACHABLE" });
  await server.start();
  expect(await store.claim("job", "b", long)).toBeUndefined();
  await query("drop table crash");
  await store.release("job", "a");
  expect(await store.claim("job", "b", long)).toBeGreaterThan(token);
});
