import { hostProcess } from "./host.js";

/** The part of `AsyncLocalStorage` that the library uses. */
export interface AsyncContext<T> {
  run<R, Input>(store: T, callback: (input: Input) => R, input: Input): R;
  getStore(): T | undefined;
  disable(): void;
}

/** A new async context where the runtime has them. Bundlers see no import. */
export function createAsyncContext<T>(): AsyncContext<T> | undefined {
  const hooks = hostProcess()?.getBuiltinModule?.("node:async_hooks");
  return hooks && new hooks.AsyncLocalStorage<T>();
}
