// An order service: Fastify takes orders, PostgreSQL stores them, and a BullMQ worker writes their
// receipts. SIGTERM stops it with nothing lost, and SIGHUP moves it to new database credentials.
//
//   psql "$(cat database-url)" --file schema.sql
//   DATABASE_URL_FILE=database-url REDIS_URL=redis://127.0.0.1 node main.js
import { readFile } from "node:fs/promises";
import { Queue, Worker } from "bullmq";
import Fastify from "fastify";
import pg from "pg";
import pino from "pino";
import {
  category,
  creation,
  refresh,
  replacement,
  singleton,
  start,
  threading,
} from "policy-singleton";
import { shutdownOnSignals } from "policy-singleton/node";

const { DATABASE_URL_FILE, REDIS_URL, HOST = "127.0.0.1", PORT = 3000 } = process.env;

// The transport flushes itself in an `exit` listener, after every disposer has had its say.
const log = pino({ transport: { target: "pino/file" } });
const logError = (error) => log.error(error);

const service = category({ creation: creation.eager, threading: threading.async });

const db = singleton({
  ...service,
  name: "db",
  // On refresh(), the old pool serves until the new one works, and then finishes its queries.
  replacement: replacement.overlapping,
  async create({ defer }) {
    const connectionString = (await readFile(DATABASE_URL_FILE, "utf8")).trim();
    const pool = new pg.Pool({ connectionString }).on("error", logError);
    log.info("pool opened");
    // Unlike a disposer, this also runs if the next line throws.
    defer(() => pool.end().then(() => log.info("pool closed")));
    await pool.query("select 1");
    return pool;
  },
});

// with() keeps this pool open until the query has ended, also if it is replaced meanwhile.
const query = (text, values) => db.with((pool) => pool.query(text, values));

const receipts = singleton({
  ...service,
  name: "receipts",
  create: () => new Queue("receipts", { connection: { url: REDIS_URL } }).on("error", logError),
  dispose: "close",
});

async function writeReceipt({ data: { id } }) {
  await query("insert into receipts (order_id) values ($1)", [id]);
  log.info({ order: id }, "receipt written");
}

singleton({
  ...service,
  name: "worker",
  dependsOn: [db],
  create: () =>
    new Worker("receipts", writeReceipt, { connection: { url: REDIS_URL }, concurrency: 8 })
      .on("error", logError)
      .on("failed", (_job, error) => logError(error)),
  // Waits for the jobs that have begun.
  dispose: "close",
});

singleton({
  ...service,
  name: "server",
  dependsOn: [db, receipts],
  async create({ defer }) {
    const app = Fastify({ loggerInstance: log });
    defer(() => app.close());
    app.post("/orders", async ({ body: { id }, log }, reply) => {
      await query("insert into orders (id) values ($1)", [id]);
      await receipts.with((queue) => queue.add("receipt", { id }));
      log.info({ order: id }, "order stored");
      return reply.code(201).send({ id });
    });
    await app.listen({ host: HOST, port: Number(PORT) });
    // The default disposer of an http.Server answers its requests and ends keep-alive connections.
    return app.server;
  },
});

process.on("SIGHUP", () => refresh(db).then(() => log.info("credentials reloaded"), logError));

// `concurrent` stops the worker while the server drains. `crashes` covers a start() that fails.
shutdownOnSignals({ concurrent: true, crashes: true, timeoutMs: 20_000, deadlineMs: 25_000 });
await start();
log.info("started");
