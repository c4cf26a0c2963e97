/**
 * Swaps and resets singletons in tests.
 *
 * @packageDocumentation
 */
import { cellOf } from "./core/cell.js";
import type { Lease, Registry } from "./core/contract/types.js";
import { registryStateOf } from "./core/options.js";
import { pushFake, resetRegistry } from "./core/overrides.js";
import { internalsOf, joinRealm } from "./core/realm.js";
import { asyncDisposeSymbol } from "./platform/host.js";
import { invalidOption } from "./support/checks.js";

/** An override in force. */
export interface Override {
  /** Resets the dependents and takes the fake out. A second call does nothing more. */
  readonly restore: () => Promise<void>;
  /** `restore()`, for `await using`. */
  [Symbol.asyncDispose](): Promise<void>;
}

/** The type of the instance behind a handle, or of a class that extends `Singleton()`. */
type InstanceOf<Target> = Target extends { prototype: infer Instance; name: string; apply: unknown }
  ? Instance
  : Target extends { acquire(): Lease<infer Instance> | Promise<Lease<infer Instance>> }
    ? Instance
    : never;

/** What stands in for a `T`: one of its own, or an object with some of its members, at any depth. */
type Fake<T> = T | PartOf<T>;

/** Some members of an object. A function, a list or a promise is faked whole. */
type PartOf<T> = T extends
  | ((...args: never) => unknown)
  | (abstract new (
      ...args: never
    ) => unknown)
  | readonly unknown[]
  | PromiseLike<unknown>
  ? never
  : T extends object
    ? { readonly [K in keyof T]?: Fake<T[K]> }
    : never;

/**
 * Puts `fake` in the place of the singleton's instance. Dependents are reset on the way in and on
 * the way out, the real instance is untouched, and the fake is never disposed. Overrides nest.
 * The fake may leave members out; those that it has are checked.
 */
export async function override<Target extends { keepAlive(): unknown }>(
  handle: Target,
  fake: NoInfer<Fake<InstanceOf<Target>>>,
): Promise<Override> {
  joinRealm("override()");
  const restore = await pushFake(cellOf(handle, "override()", "its first argument"), fake);
  return { restore, [asyncDisposeSymbol()]: restore } as Override;
}

/**
 * Disposes every instance of the registry (default: the default one), leaky ones too, drops its
 * overrides, makes all its singletons virgin, and reopens it if it was shut down.
 */
export async function resetAll(registry?: Registry): Promise<void> {
  const realm = joinRealm("resetAll()");
  if (registry !== undefined && !internalsOf(registry)) {
    const expected = "a result of createRegistry() (as a hook, pass () => resetAll())";
    throw invalidOption("resetAll()", "registry", expected, registry);
  }
  return resetRegistry(
    registry === undefined ? realm.registry : registryStateOf(registry, "resetAll()"),
  );
}
