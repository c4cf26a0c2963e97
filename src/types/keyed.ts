/** The types of `keyed()`. */
import type { InstanceContext } from "../contract/types.js";
import type { AnyHandle } from "./handles.js";
import type {
  Checked,
  Created,
  Demands,
  Details,
  Inferring,
  Mistake,
  Policies,
  Synchrony,
  Uninferred,
} from "./options.js";

/** What `keyed()` returns. It may stand in a `dependsOn`, for all of its keys. */
export interface Keyed<Key, KeyHandle = AnyHandle> {
  /** The handle of `key`. Nothing is created until that is used. */
  (key: Key): KeyHandle;
  /** The keys that have an instance now. */
  readonly keys: () => Key[];
}

/** The options that only a family has. */
interface KeyDetails<Key> {
  /** Keys for which this gives the same string share an instance. Needed for keys that are objects. */
  readonly identify?: ((key: Key) => string) | undefined;
  /** What messages, events and `inspect()` may show of a key. Default: nothing. */
  readonly describe?: ((key: Key) => string) | undefined;
  /** The most instances at a time. The least recently used free one is disposed to make room. */
  readonly max?: number | undefined;
}

/** The keys that a `Map` compares by value. */
type Primitive = string | number | bigint | boolean | symbol | null | undefined;

/** For a key that may be an object. */
type IdentifyRemedy = "an object key needs identify: (key) => string";

/** The kinds of key that `Key` allows. Of an `unknown` one, only the run can tell. */
type Kinds<Key> = Key extends Primitive ? "plain" : unknown extends Key ? "plain" : "object";

/** Asks for `identify` if a key may be an object. Indexed, so a generic `Key` goes by its constraint. */
type Identified<Key> = {
  plain: unknown;
  object: { readonly identify: ((key: Key) => string) | Mistake<IdentifyRemedy> };
}[Exclude<Kinds<Key>, "object" extends Kinds<Key> ? "plain" : never>];

/** For `creation.eager`. */
type EagerRemedy = "start() cannot know the keys: use creation.lazy, and get() each key";

/** For `creation.explicit`. */
type ExplicitRemedy = "a key keeps no arguments: use creation.lazy, and put them in the key";

/** For `shared`, `leader` and `tabLeader`. */
type ByNameRemedy = "this policy shares one instance by name: define a singleton() for each key";

/** Refuses the policies in `P` that make no sense per key. */
type PerKey<P> = (P extends { creation: infer Chosen }
  ? "atStart" extends keyof Chosen
    ? {
        readonly creation:
          | Mistake<EagerRemedy>
          | { readonly axis: "creation"; readonly atStart?: never };
      }
    : Chosen extends { explicit: true }
      ? { readonly creation: Mistake<ExplicitRemedy> }
      : unknown
  : unknown) &
  (P extends { threading: { needsName: true } }
    ? { readonly threading: Mistake<ByNameRemedy> }
    : unknown);

/** For a `create` that was written as if it had no context. */
type KeySecondRemedy = "the first parameter of create is the context: write (context, key)";

/** Refuses a `create` whose first parameter cannot take the context. */
type TakesKeySecond<P> = P extends { create: (first: infer First, ...rest: never[]) => unknown }
  ? InstanceContext extends First
    ? unknown
    : { readonly create: Mistake<KeySecondRemedy> }
  : unknown;

/** All that can be wrong with the options. An indexed access, so a generic `P` is checked by its constraint. */
type KeyedChecks<T, Key, P> = (P extends unknown
  ? {
      checks: Checked<P, keyof Details<T> | keyof KeyDetails<Key> | "create"> &
        TakesKeySecond<P> &
        Synchrony<T, P, [key: Key]> &
        Demands<T, P, []> &
        Uninferred<T, P> &
        PerKey<P>;
    }
  : never)["checks"];

/**
 * The options of `keyed()`, for the instance `T`, the key `Key` and the policies `P`. A function that
 * takes them and returns a `Keyed<Key, HandleFor<T, P>>` keeps every type and check.
 */
export type KeyedOptions<T, Key, P = unknown> = Inferring<P> &
  Policies &
  Details<T> &
  KeyDetails<Key> & {
    /** Builds the instance of `key`. What it throws reaches the caller, and the next call tries again. */
    readonly create: (context: InstanceContext, key: Key) => Created<T>;
  } & NoInfer<KeyedChecks<T, Key, P> & Identified<Key>>;
