import type { Slot, TypeMap } from "../../contract/policies.js";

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

const viewPromises = /* @__PURE__ */ new WeakMap<object, Promise<object>>();

/**
 * Turns what the slot's `get()` or `create()` has just returned into a promise of the view. As long
 * as the slot gives one promise, so does this: React's `use()` knows a result only by its promise.
 */
export function thenView(slot: Slot, instance: unknown, view: () => object): Promise<object> {
  const known = viewPromises.get(instance as object);
  if (known) return known;
  const creating = slot.state === "creating";
  const result: Promise<object> = (instance as Promise<unknown>).then(view, (error) => {
    // As in the core: teardown is no failure of a caller that warmed it up and never looked.
    const code = creating && error?.singleton === slot.name && error.code;
    if (code === "SHUT_DOWN" || code === "DEAD_REFERENCE") result.catch(() => {});
    throw error;
  });
  viewPromises.set(instance as object, result);
  return result;
}
