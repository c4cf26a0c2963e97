import { fork } from "node:child_process";
import { EventEmitter, once } from "node:events";
import { fromRoot } from "../../../../scripts/tools.mjs";
import { adminOf } from "./admin.js";
import { startProxy } from "./proxy.js";

/** Milliseconds on a clock that all processes of the machine share. */
export const now = () => Number(process.hrtime.bigint()) / 1e6;

/** The pairs of terms, each `{ from, to }`, that were both going on at some moment. */
export function overlapsOf(terms) {
  return terms.flatMap((a, index) =>
    terms
      .slice(index + 1)
      .filter((b) => a.from < b.to && b.from < a.to)
      .map((b) => [a, b]),
  );
}

/** The terms whose fencing token is not above that of the term before. */
export const staleTokensOf = (terms) =>
  terms
    .toSorted((a, b) => a.from - b.from)
    .filter(({ token }, index, sorted) => !(token > (sorted[index - 1]?.token ?? 0n)));

/**
 * Replica processes in one election, each behind a proxy of its own, which leads to `gateway`. They
 * use `leader()`, unless `settings` name a `store`. The store "file" has a `folder` and no server.
 */
export function createCluster(server, name, settings, gateway = server) {
  const changes = new EventEmitter();
  const replicas = new Set();
  const terms = [];
  let crash;

  async function until(condition) {
    for (;;) {
      if (crash) throw crash;
      const result = condition();
      if (result) return result;
      await once(changes, "change");
    }
  }

  /** Resolves once the new process is in the election. `root` is the package that it loads. */
  async function add({ root = fromRoot(""), via = gateway } = {}) {
    const proxy = via && (await startProxy(via));
    const options = { connection: proxy?.config, ...settings };
    const child = fork(
      new URL("replica.js", import.meta.url),
      [JSON.stringify({ root, name, options })],
      {
        execArgv: [],
      },
    );
    const replica = { child, proxy, failures: [], started: false, term: undefined };
    const endTerm = (at) => {
      if (replica.term) replica.term.to = at;
      replica.term = undefined;
    };
    replicas.add(replica);
    child.on("message", ({ type, detail, at }) => {
      if (type === "started") replica.started = true;
      if (type === "role") replica.role = detail;
      if (type === "failed") replica.failures.push(detail);
      if (type === "disposed") {
        replica.term.disposed = true;
        endTerm(at);
      }
      if (type === "created") {
        replica.term = {
          replica,
          from: at,
          to: Infinity,
          disposed: false,
          token: detail && BigInt(detail),
        };
        terms.push(replica.term);
      }
      changes.emit("change");
    });
    replica.ended = once(child, "close").then(async ([code, signal]) => {
      if (!child.killed) crash = new Error(`A replica ended by itself, with ${signal ?? code}.`);
      endTerm(replica.killedAt ?? now());
      replicas.delete(replica);
      changes.emit("change");
      await proxy?.close();
      return signal ?? code;
    });
    await until(() => replica.started);
    return replica;
  }

  function kill(replica) {
    replica.child.kill("SIGKILL");
    replica.killedAt ??= now();
    return replica.ended;
  }

  /** The role that each replica has now. */
  async function roles() {
    for (const replica of replicas) {
      replica.role = undefined;
      replica.child.send("role");
    }
    await until(() => [...replicas].every(({ role }) => role));
    return [...replicas].map(({ role }) => role);
  }

  const killAll = () => Promise.all([...replicas].map(kill));
  process.on("exit", killAll);

  return {
    terms,
    replicas,
    add,
    kill,
    until,
    roles,
    terminate: () => adminOf(server).terminate(name),
    /** The term that is going on, or else the next, among those that began after `time`. */
    termAfter: (time) => until(() => terms.find(({ from, to }) => from > time && to === Infinity)),
    async close() {
      await killAll();
      process.off("exit", killAll);
    },
  };
}
