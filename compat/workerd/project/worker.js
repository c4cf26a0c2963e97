// Each path is one thing that check.js has a request do.
import {
  attempt,
  createRegistry,
  invalidate,
  refresh,
  singleton,
  threading,
} from "policy-singleton";
import { requestBound } from "policy-singleton/web";
import { tour } from "./tour.js";

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** Until a request opens it. Whoever waits here does so with timers of its own request. */
let open = false;
const gate = async () => {
  while (!open) await sleep(10);
};

const log = [];
let waiting = 0;
const registry = createRegistry();
registry.observe(({ type, singleton, error }) => {
  if (type === "failed") log.push(`${singleton} failed: ${error.code ?? error.message}`);
});

function define(name, { prepare = gate, ...options } = {}) {
  let tries = 0;
  return singleton({
    name,
    registry,
    threading: requestBound,
    async create(context) {
      const serial = ++tries;
      log.push(`${name} ${serial}`);
      // A signal belongs to the request that made it, and another one may have to abort it.
      context.signal.throwIfAborted();
      await prepare(serial, context);
      return { serial };
    },
    ...options,
  });
}

const settings = define("settings");
const client = define("client", { prepare: () => settings.get() });
const slowToGo = define("slowToGo", { prepare() {}, dispose: gate });
const handles = {
  settings,
  client,
  app: define("app", { prepare: () => client.get() }),
  plain: define("plain", { threading: threading.async }),
  flaky: define("flaky", {
    async prepare(serial) {
      await gate();
      if (serial === 1) throw new Error("refused");
    },
  }),
  closing: define("closing", {
    prepare(serial, { closing }) {
      closing.addEventListener("abort", () => log.push(`closing ${serial} closes`));
    },
  }),
  expiring: define("expiring", { prepare: (serial, { expireIn }) => serial === 1 && expireIn(50) }),
  slowToGo,
  user: define("user", { prepare: () => slowToGo.get() }),
  leased: define("leased", { prepare() {}, teardownTimeoutMs: 500 }),
  held: define("held", { prepare() {}, teardownTimeoutMs: 60_000 }),
  retrying: define("retrying", {
    attempt: [attempt.cooldown(), attempt.retry({ delayMs: 1 }), attempt.timeout(200)],
    prepare: (serial) => serial === 1 && gate(),
  }),
};

/** Afterwards it uses a stream, which works only in the request that made it. */
async function wait(promise) {
  const { body } = new Response("own");
  waiting++;
  const result = await promise;
  await body.getReader().read();
  return result?.serial;
}

const routes = {
  tour,
  async destroyWithDependent() {
    const db = singleton({ registry, create: () => ({}), dispose: () => log.push("db gone") });
    const dispose = () => sleep(1).then(() => log.push("repo gone"));
    singleton({ registry, create: () => db.get(), dispose }).get();
    await db.destroy();
    return db.state;
  },
  get: (handle) => wait(handle.get()),
  with: (handle) => wait(handle.with((instance) => instance)),
  /** Ends with its lease still open, as a request that is cancelled does. */
  lease: (handle) => wait(handle.acquire().then(({ value }) => value)),
  /** Has a lease until the gate opens. */
  hold: (handle) => handle.with((instance) => wait(gate().then(() => instance))),
  /** Answers without waiting, which ends the request and the creation with it. */
  warm: (handle) => void handle.get(),
  /** Waits for as long as it takes to begin a try of its own, and then ends. */
  async takeOverAndEnd(handle) {
    handle.get();
    while (!log.includes(`${handle.name} 2`)) await sleep(10);
  },
  async destroy(handle) {
    await wait(handle.destroy());
    return handle.state;
  },
  async shutdown(handle) {
    await wait(registry.shutdown());
    return handle.state;
  },
  async refresh(handle) {
    await wait(refresh(handle));
    return wait(handle.get());
  },
  invalidate: (handle) => invalidate(handle),
  /** Joins a creation, and ends before that does. */
  async giveUp(handle) {
    await Promise.race([handle.get(), sleep(1)]);
  },
  open() {
    open = true;
  },
  status: () => ({ log, waiting }),
};

export default {
  async fetch(request) {
    const [, route, name] = new URL(request.url).pathname.split("/");
    try {
      return Response.json((await routes[route](handles[name])) ?? null);
    } catch (error) {
      return Response.json({ error: error.message });
    }
  },
};
