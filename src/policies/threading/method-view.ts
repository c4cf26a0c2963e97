import type { TypeMap } from "../../core/policies.js";

/** Only the methods of `T`, each returning a promise. */
export type AsyncMethods<T> = {
  readonly [K in keyof T as K extends string
    ? NonNullable<T[K]> extends (...args: never) => unknown
      ? K
      : never
    : never]: NonNullable<T[K]> extends (...args: infer Args) => infer Result
    ? (...args: Args) => Promise<Awaited<Result>>
    : never;
};

/** The type map of a threading policy that gives a view with the instance's methods. */
export interface MethodView extends TypeMap {
  /** The methods, made async. */
  readonly result: AsyncMethods<this["instance"]>;
}

/**
 * An object whose methods go through `call`. `mayHave` says whether a name can be one of the
 * instance's methods. Awaiting, logging or serialising the view calls nothing.
 */
export function createMethodView(
  call: (method: string, args: unknown[]) => Promise<unknown>,
  mayHave: (method: string) => boolean,
): object {
  const methods = new Map<string, unknown>();
  return new Proxy(Object.freeze({}), {
    get(target, key) {
      if (typeof key === "symbol" || key in target) return Reflect.get(target, key);
      if (key === "then" || key === "toJSON" || !mayHave(key)) return undefined;
      if (!methods.has(key)) methods.set(key, (...args: unknown[]) => call(key, args));
      return methods.get(key);
    },
  });
}
