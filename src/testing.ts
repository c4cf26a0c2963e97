/**
 * Swaps and resets singletons in tests.
 *
 * @packageDocumentation
 */
import { engineKey } from "./contract/engine.js";
import { SingletonError } from "./contract/errors.js";
import type { Registry } from "./contract/types.js";
import { useEngine } from "./engine.js";
import { pushFamilyFake } from "./features/keyed/override.js";
import { pushFake } from "./features/override.js";
import { resetRegistry } from "./features/reset.js";
import { asyncDisposeSymbol } from "./platform/host.js";
import { invalidOption } from "./support/checks.js";
import { aggregate } from "./support/describe.js";
import type { InstanceOf } from "./types/handles.js";
import type { Keyed } from "./types/keyed.js";

/** An override in force. */
export interface Override {
  /** Resets the dependents and takes the fake out. A second call does nothing more. */
  readonly restore: () => Promise<void>;
  /** `restore()`, for `await using`. */
  [Symbol.asyncDispose](): Promise<void>;
}

/** What stands in for a `T`: one of its own, or an object with some of its members, at any depth. */
type Fake<T> = T | PartOf<T>;

/** What stands in for the instance of a handle, or for each of a family. */
type FakeFor<Target> =
  Target extends Keyed<infer Key, infer KeyHandle>
    ? (key: Key) => Fake<InstanceOf<KeyHandle>>
    : Fake<InstanceOf<Target>>;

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
 *
 * For a `keyed()` family, `fake` is a function that makes the fake of a key. It is called once for
 * each key that is used, and an override of a single key goes before it.
 */
export async function override<
  Target extends { keepAlive(): unknown } | ((key: never) => { keepAlive(): unknown }),
>(handle: Target, fake: NoInfer<FakeFor<Target>>): Promise<Override> {
  const restore = await pushAny(handle, fake);
  return { restore, [asyncDisposeSymbol()]: restore } as Override;
}

function pushAny(target: unknown, value: unknown): Promise<() => Promise<void>> {
  const call = "override()";
  const engine = useEngine(call);
  const slot = engine.slotOf(target, call, "its first argument");
  const { isFamily, access } = engine.look(slot).settings;
  if (!isFamily)
    return pushFake(engine, slot, { value, view: access.expose(value as never, slot) });
  if (typeof value === "function") return pushFamilyFake(engine, slot, value);
  const detail = `is a family, and ${call} needs a function from a key to its fake. Call it with a key first, or pass such a function.`;
  throw new SingletonError("CONFIGURATION", slot.name, detail);
}

/**
 * Disposes every instance of the registry (default: the default one), leaky ones too, drops its
 * overrides, makes all its singletons virgin, and reopens it if it was shut down.
 */
export function resetAll(registry?: Registry): Promise<void> {
  return reset("resetAll", registry);
}

/**
 * As `resetAll()`, and `start()` then builds none of the singletons defined so far. For suites that
 * load their modules afresh for each test.
 */
export function forgetAll(registry?: Registry): Promise<void> {
  return reset("forgetAll", registry);
}

async function reset(
  call: "resetAll" | "forgetAll",
  registry: Registry | undefined,
): Promise<void> {
  const label = `${call}()`;
  const engine = useEngine(label);
  if (registry !== undefined && !(engineKey in Object(registry))) {
    const expected = `a result of createRegistry() (as a hook, pass () => ${label})`;
    throw invalidOption(label, "registry", expected, registry);
  }
  const token = engine.registryOf(registry, label);
  if (call === "forgetAll") for (const slot of engine.members(token)) engine.forget(slot);
  const errors = await resetRegistry(engine, token, label);
  if (errors.length) throw aggregate(`${label} failed:`, errors);
}
