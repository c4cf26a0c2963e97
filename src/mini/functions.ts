/** The functions of `/mini`, and the handle that they make and take. */
import { miniKey } from "../contract/mini.js";
import type { Lease, LeaseOptions, State } from "../contract/types.js";
import type { DeepReadonly } from "../policies/access/readonly.js";
import { useLease } from "../support/leases.js";
import { watchChanges } from "../support/watching.js";
import type { InstanceOf } from "../types/handles.js";
import { checkPolicy, needs, toDefinition } from "./definition.js";
import { Holder } from "./holder.js";
import type { CategoryOptions, HandleFor, OwnHandle, SingletonOptions } from "./types.js";

type Use = (instance: unknown) => unknown;

/** Its methods work detached, and go through the holder, so an older handle follows a redefinition. */
class Handle {
  declare readonly [miniKey]: Holder;

  constructor(holder: Holder) {
    this[miniKey] = holder;
  }

  get name(): string {
    return this[miniKey].name;
  }

  get state(): State {
    return this[miniKey].operations.state;
  }
}

function handleOf(holder: Holder): Handle {
  const get = () => holder.operations.get();
  const peek = () => holder.operations.peek();
  const create = (...args: unknown[]) => holder.operations.create(...args);
  const destroy = (options?: LeaseOptions) => holder.operations.destroy(options);
  const acquire = (options?: LeaseOptions) => holder.operations.acquire(options);
  const withLease = (use: Use, options?: LeaseOptions) => {
    const lease = () => {
      if (typeof use !== "function") throw needs(holder.name, "a function for with()");
      return acquire(options) as Lease<unknown>;
    };
    if (!holder.definition.threading.waits) return useLease(lease(), use);
    return (async () => useLease(await lease(), use))();
  };
  const handle = new Handle(holder) as Handle & Record<string, unknown>;
  handle.get = get;
  handle.peek = peek;
  handle.create = create;
  handle.destroy = destroy;
  handle.acquire = acquire;
  handle.with = withLease;
  return handle;
}

function holderOf(handle: unknown, call: string): Holder {
  const holder = (handle as Handle | undefined)?.[miniKey];
  if (holder) return holder;
  throw needs(call, 'a handle of "policy-singleton/mini". Import it from where the handle is from');
}

/** The holders that definitions share, by their scope's key. All copies of `/mini` use this table. */
function sharedHolders(): Map<unknown, Holder> {
  const realm = globalThis as { [miniKey]?: Map<unknown, Holder> };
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
  const table = key === undefined ? undefined : sharedHolders();
  const holder = table?.get(key) ?? new Holder(definition);
  holder.define(definition);
  table?.set(key, holder);
  return handleOf(holder) as never;
}

/** Checks and freezes a reusable set of policies. Spread it into `singleton()` to use it. */
export function category<P>(policies: CategoryOptions<P>): Readonly<P> {
  if (Object(policies) !== policies) throw needs("category()", "an object");
  for (const [axis, policy] of Object.entries(policies))
    checkPolicy("category()", axis, policy as never);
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
  holderOf(handle, "invalidate()").operations.invalidate?.(instance);
}

/**
 * Calls `listener` after the handle's `state`, or what its `peek()` gives, has changed: by the end of
 * the microtasks, and perhaps once for several changes. Returns the function that stops it.
 */
export function watch(handle: OwnHandle, listener: () => unknown): () => void {
  const holder = holderOf(handle, "watch()");
  if (typeof listener !== "function") throw needs(holder.name, "a function for watch()");
  const subscribe = (look: () => void) => {
    holder.watchers = (holder.watchers ?? new Set()).add(look);
    return () => void holder.watchers?.delete(look);
  };
  return watchChanges(() => holder.operations, subscribe, listener);
}
