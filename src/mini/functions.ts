/** The functions of `/mini`. */
import { miniKey } from "../contract/mini.js";
import type { DeepReadonly } from "../policies/access/readonly.js";
import { watchChanges } from "../support/watching.js";
import type { InstanceOf } from "../types/handles.js";
import { aids } from "./aids.js";
import { type Members, withDefaults } from "./definition.js";
import { refusal } from "./errors.js";
import type { Handle } from "./handle.js";
import type { Holder } from "./records.js";
import { MiniSlot } from "./slot.js";
import type { CategoryOptions, HandleFor, OwnHandle, SingletonOptions } from "./types.js";

function slotOf(handle: unknown, call: string): Holder {
  const slot = (handle as Handle | undefined)?.[miniKey];
  if (slot) return slot;
  throw refusal({ name: call }, "handle");
}

/** Here all copies of `/mini` keep the slots that definitions share, by their scope's key. */
type Realm = { [miniKey]?: Map<unknown, MiniSlot> };

/**
 * Defines a singleton and returns its handle. Nothing is created until it is used.
 *
 * `T` is the instance, `P` the policies and `Args` the arguments of `create`; all are inferred.
 */
export function singleton<T, P = unknown, Args extends unknown[] = []>(
  options: SingletonOptions<T, P, Args>,
): HandleFor<T, P, Args> {
  aids?.checkDefinition(options as Members);
  const definition = withDefaults(options as Members);
  for (const option in options) {
    const value = (options as Members)[option] as Members | undefined;
    // These count on `start()`, on shutdown, and on a view that follows the instance.
    if (!(option in definition) || value?.eager || value?.longevity || value?.standIn)
      throw refusal(definition, option);
    if (value) definition[option] = value;
  }
  const key = definition.scope.key(definition.name as string);
  // biome-ignore lint/suspicious/noAssignInExpressions: the table is made when a scope first needs it.
  const table = key === undefined ? undefined : ((globalThis as Realm)[miniKey] ??= new Map());
  const slot = table?.get(key) ?? new MiniSlot(definition);
  const handle = slot.define(definition);
  table?.set(key, slot);
  return handle as never;
}

/** Checks and freezes a reusable set of policies. Spread it into `singleton()` to use it. */
export function category<P>(policies: CategoryOptions<P>): Readonly<P> {
  aids?.checkCategory(policies);
  return Object.freeze({ ...policies }) as P;
}

/**
 * Says that the instance is broken, so that it is never given out again. The next use creates
 * another. With `instance`, this does nothing unless that is still the current one.
 */
export function invalidate<Target extends OwnHandle>(
  handle: Target,
  instance?: NoInfer<InstanceOf<Target, unknown> | DeepReadonly<InstanceOf<Target, unknown>>>,
): void {
  slotOf(handle, "invalidate()").operations.invalidate?.(instance);
}

/**
 * Calls `listener` after the handle's `state`, or what its `peek()` gives, has changed: by the end of
 * the microtasks, and perhaps once for several changes. Returns the function that stops it.
 */
export function watch(handle: OwnHandle, listener: () => unknown): () => void {
  const slot = slotOf(handle, "watch()");
  aids?.checkCallback(slot, listener, "watch()");
  const subscribe = (look: () => void) => {
    slot.watchers = (slot.watchers ?? new Set()).add(look);
    return () => void slot.watchers?.delete(look);
  };
  return watchChanges(() => slot.operations, subscribe, listener);
}
