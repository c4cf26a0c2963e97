import type { BuiltIn } from "ts-toolbelt/out/Misc/BuiltIn.js";
import type { TypeMap } from "../../contract/policies.js";

/** `T` with every property, array, map and set in it read-only. Methods stay as they are. */
export type DeepReadonly<T> =
  T extends ReadonlyMap<infer Key, infer Value>
    ? ReadonlyMap<DeepReadonly<Key>, DeepReadonly<Value>> & DeepReadonlyRest<T, Map<Key, Value>>
    : T extends ReadonlySet<infer Value>
      ? ReadonlySet<DeepReadonly<Value>> & DeepReadonlyRest<T, Set<Value>>
      : T extends Opaque
        ? T
        : T extends object
          ? { readonly [K in keyof T]: DeepReadonly<T[K]> }
          : T;

/** What has no data to guard. Not the built-ins that ordinary objects resemble, such as `Error`. */
type Opaque =
  Exclude<BuiltIn, Error | { readonly [Symbol.toStringTag]: string }> | Promise<unknown>;

/** What a subclass adds to the collection `Base`. */
type DeepReadonlyRest<T, Base> = keyof T extends keyof Base
  ? unknown
  : DeepReadonly<Omit<T, keyof Base>>;

/** The type map of `access.readonly`. */
export interface ReadonlyView extends TypeMap {
  /** The instance, deeply read-only. */
  readonly result: DeepReadonly<this["instance"]>;
}
