/** The functions of `/mini`, and the handle that they make and take. */
import { miniKey } from "../contract/mini.js";
import type { Lease, LeaseOptions, State } from "../contract/types.js";
import type { DeepReadonly } from "../policies/access/readonly.js";
import { useLease } from "../support/leases.js";
import { watchChanges } from "../support/watching.js";
import type { InstanceOf } from "../types/handles.js";
import { checkPolicy, toDefinition } from "./definition.js";
import { needs } from "./errors.js";
import { MiniSlot } from "./slot.js";
import type { CategoryOptions, HandleFor, OwnHandle, SingletonOptions } from "./types.js";

type Use = (instance: unknown) => unknown;

/** Its methods work detached, and go through the slot, so an older handle follows a redefinition. */
class Handle {
  declare readonly [miniKey]: MiniSlot;

  constructor(slot: MiniSlot) {
    this[miniKey] = slot;
  }

  get name(): string {
    return this[miniKey].name;
  }

  get state(): State {
    return this[miniKey].operations.state;
  }
}

function handleOf(slot: MiniSlot): Handle {
  const get = () => slot.operations.get();
  const peek = () => slot.operations.peek();
  const create = (...args: unknown[]) => slot.operations.create(...args);
  const destroy = (options?: LeaseOptions) => slot.operations.destroy(options);
  const acquire = (options?: LeaseOptions) => slot.operations.acquire(options);
  const withLease = (use: Use, options?: LeaseOptions) => {
    const lease = () => {
      if (typeof use !== "function") throw needs(slot, "a function for with()");
      return acquire(options) as Lease<unknown>;
    };
    if (!slot.definition.threading.waits) return useLease(lease(), use);
    return (async () => useLease(await lease(), use))();
  };
  const handle = new Handle(slot) as Handle & Record<string, unknown>;
  handle.get = get;
  handle.peek = peek;
  handle.create = create;
  handle.destroy = destroy;
  handle.acquire = acquire;
  handle.with = withLease;
  return handle;
}

function slotOf(handle: unknown, call: string): MiniSlot {
  const slot = (handle as Handle | undefined)?.[miniKey];
  if (slot) return slot;
  throw needs(
    { name: call },
    'a handle of "policy-singleton/mini". Import it from where the handle is from',
  );
}

/** The slots that definitions share, by their scope's key. All copies of `/mini` use this table. */
function sharedSlots(): Map<unknown, MiniSlot> {
  const realm = globalThis as { [miniKey]?: Map<unknown, MiniSlot> };
  realm[miniKey] ??= new Map();
  return realm[miniKey];
}

/**
 * Defines a singleton and returns its handle. Nothing is created until it is used.
 *
 * `T` is the instance, `P` the policies and `Args` the arguments of `create`; all are inferred.
 */
export function singleton<T, P = unknown, Args extends unknown[] = []>(
  options: SingletonOptions<T, P, Args>,
): HandleFor<T, P, Args> {
  const definition = toDefinition(options as never);
  const key = definition.scope.key(definition.name as string);
  const table = key === undefined ? undefined : sharedSlots();
  const slot = table?.get(key) ?? new MiniSlot(definition);
  slot.define(definition);
  table?.set(key, slot);
  return handleOf(slot) as never;
}

/** Checks and freezes a reusable set of policies. Spread it into `singleton()` to use it. */
export function category<P>(policies: CategoryOptions<P>): Readonly<P> {
  const label = { name: "category()" };
  if (Object(policies) !== policies) throw needs(label, "an object");
  for (const [axis, policy] of Object.entries(policies)) checkPolicy(label, axis, policy as never);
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
  if (typeof listener !== "function") throw needs(slot, "a function for watch()");
  const subscribe = (look: () => void) => {
    slot.watchers = (slot.watchers ?? new Set()).add(look);
    return () => void slot.watchers?.delete(look);
  };
  return watchChanges(() => slot.operations, subscribe, listener);
}
