import { resolve, useEngine } from "./engine.js";
import type { HandleFor } from "./types/handles.js";
import type { SingletonOptions } from "./types/options.js";

/**
 * Defines a singleton and returns its handle. Nothing is created until it is used.
 *
 * `T` is the instance, `P` the policies and `Args` the arguments of `create`; all are inferred.
 *
 * @example
 * ```ts
 * const db = singleton({
 *   name: "db",
 *   threading: threading.async,
 *   create: ({ signal }) => connect(url, { signal }),
 *   dispose: (pool) => pool.end(),
 * });
 * const pool = await db.get();
 * ```
 */
export function singleton<T, P = unknown, Args extends unknown[] = []>(
  options: SingletonOptions<T, P, Args>,
): HandleFor<T, P, Args> {
  const engine = useEngine((options as { name?: string } | undefined)?.name);
  return engine.define(resolve(engine, options)) as never;
}
