// Both halves of the policy in this thread, joined by real ports, so that coverage sees them.
import { AsyncResource } from "node:async_hooks";
import { EventEmitter } from "node:events";
import { MessageChannel } from "node:worker_threads";
import { onTestFinished } from "vitest";
import { createRegistry, singleton } from "../../src/index.js";
import { createShared } from "../../src/policies/threading/shared/index.js";

/** A port that came from another thread does not carry its sender's async context. */
const newChannel = AsyncResource.bind(() => new MessageChannel());

export function deferred() {
  const result = {};
  result.promise = new Promise((resolve, reject) => Object.assign(result, { resolve, reject }));
  return result;
}

/** What `promise` rejects with. */
export const failureOf = (promise) =>
  promise.then(
    () => Promise.reject(new Error("It did not reject.")),
    (error) => error,
  );

/** Lets the event loop turn until `condition` holds. */
export async function until(condition) {
  while (!(await condition())) await new Promise(setImmediate);
}

export class Counter {
  #total;
  label = "not a method";

  constructor(start = 0) {
    this.#total = start;
  }

  add(n) {
    this.#total += n;
    return this.#total;
  }

  echo(value) {
    return value;
  }
}

/** A pretend process. Each of its threads has its own registry and its own `define()`. */
export function createProcess() {
  const inbox = new EventEmitter();
  const hellos = [];
  let blocked;

  function thread(threads) {
    const registry = createRegistry();
    const shared = createShared(threads);
    const failures = [];
    registry.observe((event) => event.type === "failed" && failures.push(event));
    const define = (options) =>
      singleton({
        name: "counter",
        threading: shared,
        registry,
        create: (_, start) => new Counter(start),
        ...options,
      });
    return { registry, shared, define, failures };
  }

  function worker() {
    const ports = [];
    const kill = () => {
      for (const port of ports) port.close();
    };
    onTestFinished(kill);
    const threads = {
      isMainThread: false,
      channel() {
        const channel = newChannel();
        ports.push(channel.port1);
        return channel;
      },
      async sendToMain(hello) {
        hellos.push(hello);
        await (blocked?.promise ?? new Promise(setImmediate));
        if (!inbox.emit("workerMessage", hello)) throw new Error("Nothing listens.");
      },
    };
    return { ...thread(threads), ports, kill };
  }

  /** Holds hellos back until the result is called. */
  function block() {
    blocked = deferred();
    return blocked.resolve;
  }

  const main = thread({ isMainThread: true, inbox: () => inbox });
  return { inbox, hellos, main, worker, block };
}

/** One definition on the main thread, as `owner`, and in a worker, as `remote`. */
export function createPair(options) {
  const host = createProcess();
  const worker = host.worker();
  const leases = () => host.main.registry.inspect().singletons[0]?.leases ?? 0;
  const owner = host.main.define(options);
  return { ...host, newWorker: host.worker, worker, owner, remote: worker.define(options), leases };
}

/** A `create` that says when it has begun, and gives what `end` is resolved with. */
export function createLate() {
  const [begun, end] = [deferred(), deferred()];
  function create() {
    begun.resolve();
    return end.promise;
  }
  return { create, begun, end };
}

/** An instance whose `slow()` says when it has begun, and ends when it is told to. */
export function createSlow() {
  const begun = deferred();
  const end = deferred();
  const log = [];
  const create = () => ({
    ping: () => "pong",
    async slow() {
      begun.resolve();
      await end.promise;
      log.push("call ended");
      return "done";
    },
  });
  return { options: { create, dispose: () => log.push("disposed") }, begun, end, log };
}
