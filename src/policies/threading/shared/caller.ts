import type { Slot } from "../../../contract/policies.js";
import type { Lease } from "../../../contract/types.js";
import { Holds } from "../holds.js";
import { noMethodError } from "./messages.js";

type Method = (...args: unknown[]) => unknown;

/** The instance's method of that name, unless every object or function has one. */
export function methodOf(instance: unknown, name: string): Method | undefined {
  const universal = typeof instance === "function" ? Function.prototype : Object.prototype;
  if (name in universal) return undefined;
  const member = (instance as Record<string, unknown> | undefined)?.[name];
  return typeof member === "function" ? (member as Method) : undefined;
}

/** Returns a function that says whether the instance of `lease` was replaced, but is still there. */
function watchReplacement(slot: Slot, lease: Lease<unknown>): (() => boolean) | undefined {
  const replaced = slot.replaced?.(lease);
  if (!replaced) return undefined;
  // One listener for each instance, however many leases it gives.
  const disposed = slot.memo(
    "policy-singleton.shared.disposed",
    () => new WeakMap<object, boolean>(),
  );
  if (!disposed.has(replaced) && slot.replaced?.() === replaced) {
    disposed.set(replaced, false);
    slot.onDispose(() => disposed.set(replaced, true));
  }
  return () => replaced.aborted && !disposed.get(replaced);
}

/** One thread's use of the instance, on the thread where the instance is. */
export class Caller {
  readonly slot: Slot;
  /** The leases that this thread has taken. */
  readonly holds: Holds;

  constructor(slot: Slot) {
    this.slot = slot;
    this.holds = new Holds(slot);
  }

  /** Takes in a lease of this thread. Returns the function that gives it back. */
  hold(lease: Lease<unknown>): () => void {
    return this.holds.add(lease, watchReplacement(this.slot, lease));
  }

  /** Runs a method under a lease, so that teardown waits for it. */
  async call(name: string, args: unknown[]): Promise<unknown> {
    const lease = await (this.holds.borrow() ?? this.slot.acquire());
    try {
      const method = methodOf(lease.value, name);
      if (!method) throw noMethodError(this.slot.name, name);
      return await Reflect.apply(method, lease.value, args);
    } finally {
      lease.release();
    }
  }
}
