// Replicas in this process, one registry each, against a real server but on a fake clock. The
// clock moves only while no answer is due, so a slow machine cannot make a heartbeat late.
import pg from "pg";
import { afterAll, afterEach, beforeAll, beforeEach, vi } from "vitest";
import { startPostgres } from "../../../../scripts/servers.mjs";
import { createRegistry, creation, singleton } from "../../../../src/index.js";
import { leader } from "../../../../src/postgres.js";
import { adminOf } from "./admin.js";
import { startProxy } from "./proxy.js";

/** Long, because the server counts `heartbeatTimeoutMs` in real time. */
export const durations = {
  heartbeatMs: 40_000,
  heartbeatTimeoutMs: 100_000,
  stepDownMs: 180_000,
  graceMs: 200_000,
};

export function deferred() {
  const result = {};
  result.promise = new Promise((resolve, reject) => Object.assign(result, { resolve, reject }));
  return result;
}

export const never = () => new Promise(() => {});

/** Sets up the hooks of a test file. `settings` are those of its server. */
export function useBench(settings) {
  const calls = new Set();
  let clients;
  let proxies;
  let registries;
  let tests = 0;

  const isSilenced = ({ port }) => proxies.some((each) => each.config.port === port && each.silent);
  const isDue = ({ client }) => !client.connection.stream.destroyed && !isSilenced(client);

  function watch(method) {
    const original = pg.Client.prototype[method];
    vi.spyOn(pg.Client.prototype, method).mockImplementation(function (...args) {
      const call = { client: this };
      const done = () => calls.delete(call);
      clients.add(this);
      // With a callback, the call is a pool's or a test's own.
      if (typeof args.at(-1) === "function") return original.apply(this, args);
      calls.add(call);
      const result =
        method === "query" && bench.intercept
          ? bench.intercept((...changed) => original.apply(this, changed), ...args)
          : original.apply(this, args);
      result.then(done, done);
      return result;
    });
  }

  async function quiet() {
    do await vi.dynamicImportSettled();
    while ([...calls].some(isDue));
  }

  const bench = {
    /** Set it to `(send, text) => promise` to stand between the policy and the server. */
    intercept: undefined,

    /** Moves the clock from timer to timer until `condition` holds. */
    async until(condition) {
      for (let steps = 0; steps < 2000; steps++) {
        await quiet();
        if (await condition()) return;
        vi.advanceTimersToNextTimer();
      }
      throw new Error(`Never came true: ${condition}\n${bench.log.join("\n")}`);
    },

    /** Moves the clock until `promise` settles, and passes on its outcome. */
    async settle(promise) {
      let settled = false;
      const done = () => {
        settled = true;
      };
      promise.then(done, done);
      await bench.until(() => settled);
      return promise;
    },

    rejection: (promise) =>
      bench.settle(promise).then(
        () => Promise.reject(new Error("It did not reject.")),
        (error) => error,
      ),

    pass: (ms) => bench.settle(new Promise((resolve) => setTimeout(resolve, ms))),

    /** Long enough for any replica that is standing to be elected. */
    passElection: () => bench.pass(3 * durations.graceMs),

    /** The sessions that are still open on this side. */
    openSessions: () => [...clients].filter((client) => !client.connection.stream.destroyed),

    async proxy() {
      proxies.push(await startProxy(bench.server));
      return proxies.at(-1);
    },

    /** An eager singleton named after the test. `create` and `dispose` run inside logged ones. */
    replica(
      id,
      { connection = bench.server.url, create, dispose, observed = true, ...options } = {},
    ) {
      const registry = options.registry ?? createRegistry();
      const errors = [];
      const times = {};
      const note = (event) => {
        bench.log.push(`${id} ${event}`);
        times[event] = performance.now();
      };
      registries.add(registry);
      if (observed)
        registry.observe((event) => event.type === "failed" && errors.push(event.error));
      const handle = singleton({
        name: bench.name,
        creation: creation.eager,
        threading: leader({ connection, ...durations }),
        ...options,
        registry,
        async create(...args) {
          note("creates");
          await create?.(...args);
          return { id };
        },
        async dispose() {
          await dispose?.();
          note("disposed");
        },
      });
      const codes = () => errors.map((error) => error.code);
      return { handle, registry, errors, codes, times, note };
    },

    /** A replica that is in the election. */
    async started(id, options) {
      const replica = bench.replica(id, options);
      await bench.settle(replica.registry.start());
      return replica;
    },

    /** A replica that has its instance. */
    async leading(id, options) {
      const replica = await bench.started(id, options);
      await bench.until(replica.handle.peek);
      return replica;
    },

    holder: () => bench.admin.holder(bench.name),

    /** As a process that was paused: the clock has gone on, and no timer has had its turn. */
    pause(ms, clock = performance) {
      const now = clock.now.bind(clock);
      clock.now = () => now() + ms;
    },

    /** Ends the holder's session, and waits without moving the clock until its client knows. */
    async terminate() {
      const pid = await bench.holder();
      const { stream } = [...clients].findLast((client) => client.processID === pid).connection;
      const closed = new Promise((resolve) => stream.once("close", resolve));
      await bench.admin.terminate(bench.name);
      await closed;
    },
  };

  beforeAll(async () => {
    bench.server = await startPostgres(settings);
    bench.admin = adminOf(bench.server);
  });
  afterAll(() => bench.server?.remove());

  beforeEach(() => {
    Object.assign(bench, { name: `job ${++tests}`, log: [], intercept: undefined });
    clients = new Set();
    proxies = [];
    registries = new Set();
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "performance", "Date"] });
    watch("connect");
    watch("query");
  });
  afterEach(async () => {
    await bench.settle(Promise.allSettled([...registries].map((each) => each.shutdown())));
    vi.useRealTimers();
    vi.restoreAllMocks();
    for (const client of clients) client.connection.stream.destroy();
    await Promise.all(proxies.map((proxy) => proxy.close()));
  });

  return bench;
}
