import { createRegistry, keyed, singleton, threading } from "../../src/index.js";

/** The threading policies under which most rules read the same. */
export const threadings = [
  ["single", { threading: threading.single }],
  ["async", { threading: threading.async }],
];

/**
 * A family "db" in a registry of its own. `log` gets `+key` for each creation and `-key` for each
 * disposal. `onCreate(key, context)` and `onDispose(key)` run after that, and may give a promise.
 */
export function setUp({ onCreate, onDispose, ...options } = {}) {
  const registry = createRegistry();
  const log = [];
  let serial = 0;
  const family = keyed({
    name: "db",
    registry,
    create(context, key) {
      log.push(`+${String(key)}`);
      const instance = { key, serial: ++serial, read: () => instance.serial };
      const pending = onCreate?.(key, context);
      return pending instanceof Promise ? pending.then(() => instance) : instance;
    },
    dispose({ key }) {
      log.push(`-${String(key)}`);
      return onDispose?.(key);
    },
    ...options,
  });
  const define = (name, { onCreate: during, ...more } = {}) =>
    singleton({
      name,
      registry,
      create() {
        log.push(`+${name}`);
        return during?.() ?? {};
      },
      dispose: () => log.push(`-${name}`),
      ...more,
    });
  return { family, registry, log, define };
}

/** Fills the family's spare references, so that until the result is dropped it forgets all it may. */
export function crowd(family, count = 200) {
  return Array.from({ length: count }, (_, index) => family(`crowd ${index}`));
}
