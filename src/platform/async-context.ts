import { hostProcess } from "./host.js";

/** The part of `AsyncLocalStorage` that the library uses. */
export interface AsyncContext<T> {
  run<R, Input>(store: T, callback: (input: Input) => R, input: Input): R;
  getStore(): T | undefined;
  disable(): void;
}

/** The part of a zone of zone.js that the library uses. */
interface Zone {
  readonly name: string;
  readonly parent: Zone;
  get(key: string): unknown;
  fork(spec: { name: string; properties: object }): Zone;
  run<R>(callback: (input: never) => R, self: undefined, args: unknown[]): R;
}

const name = "policy-singleton";

/**
 * zone.js runs the callbacks of unrelated promises in one go, and `AsyncLocalStorage` gives them all
 * the store of the first, for good. So where it is loaded, only its zones can be believed.
 */
function currentZone(): Zone | undefined {
  const { Zone } = globalThis as { Zone?: { __symbol__?: object; current: Zone } };
  return Zone?.__symbol__ && Zone.current;
}

/** A new async context where the runtime has them. Bundlers see no import. */
export function createAsyncContext<T>(): AsyncContext<T> | undefined {
  const hooks = hostProcess()?.getBuiltinModule?.("node:async_hooks");
  if (!hooks) return undefined;
  const storage = new hooks.AsyncLocalStorage<T>();
  let hasForked = false;
  return {
    run(store, callback, input) {
      const zone = currentZone();
      if (!zone) return storage.run(store, callback, input);
      hasForked = true;
      // Beside an earlier zone of ours, or instances that start each other would form a chain.
      return (zone.name === name ? zone.parent : zone)
        .fork({ name, properties: { [name]: store } })
        .run(callback, undefined, [input]);
    },
    getStore() {
      const store = storage.getStore();
      // Neither can have a store, and looking for a global that is absent is slow.
      if (store === undefined && !hasForked) return undefined;
      const zone = currentZone();
      return zone ? (zone.get(name) as T) : store;
    },
    disable() {
      try {
        storage.disable();
      } catch {
        // workerd refuses. This only saves time, so nothing is lost.
      }
    },
  };
}

/** Gives a function that runs code in the async context of this call, as far as the runtime has one. */
export function captureAsyncContext(): <R>(code: () => R) => R {
  const zone = currentZone();
  const hooks = hostProcess()?.getBuiltinModule?.("node:async_hooks");
  const inSnapshot = hooks?.AsyncLocalStorage.snapshot?.();
  return (code) => {
    const inZone = () => (zone ? zone.run(code, undefined, []) : code());
    return inSnapshot ? inSnapshot(inZone) : inZone();
  };
}
