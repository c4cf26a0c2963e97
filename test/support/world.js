import { createRegistry, singleton, threading } from "../../src/index.js";
import { deferred } from "./async.js";

let names = 0;

/** A name that no other test has, for scopes that share an instance across the realm. */
export const uniqueName = () => `shared-${++names}`;

/** The built-in threading policies, for `describe.each`. */
export const threadings = ["single", "async", "exclusive"].map((name) => [name, threading[name]]);

/** The built-in threading policies that give out the instance itself, for `describe.each`. */
export const plainThreadings = threadings.slice(0, 2);

/**
 * A registry of its own, with singletons that record their lives.
 *
 * - `log` gets `"+db"` when a `create` has finished and `"-db"` when a disposer starts.
 * - `reported` gets each failure that the registry reports outside a creation.
 * - An instance is `{ name, serial, args }`, with `serial` counting from 1 for each definition.
 * - `onCreate` and `onDispose` run inside `create` and `dispose`, and may return a promise.
 */
export function world() {
  const registry = createRegistry();
  const log = [];
  const reported = [];
  registry.observe((event) => {
    if (event.type === "failed" && event.during !== "creation") reported.push(event.error);
  });

  function define(name, { onCreate, onDispose, ...options } = {}) {
    let serial = 0;
    const finish = (args) => {
      log.push(`+${name}`);
      return { name, serial: ++serial, args };
    };
    return singleton({
      registry,
      name,
      create(context, ...args) {
        const work = onCreate?.(context);
        return work instanceof Promise ? work.then(() => finish(args)) : finish(args);
      },
      dispose(instance) {
        log.push(`-${name}`);
        return onDispose?.(instance);
      },
      ...options,
    });
  }

  const defineAsync = (name, options) => define(name, { threading: threading.async, ...options });

  /** An async singleton whose creations wait until `gate` is resolved. */
  function defineGated(name, options) {
    const gate = deferred();
    const signals = [];
    const onCreate = ({ signal }) => {
      signals.push(signal);
      return gate.promise;
    };
    return { handle: defineAsync(name, { onCreate, ...options }), gate, signals };
  }

  const disposed = () => log.filter((entry) => entry[0] === "-").map((entry) => entry.slice(1));

  return { registry, log, reported, define, defineAsync, defineGated, disposed };
}
