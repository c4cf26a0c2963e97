import { makeLease } from "../../../core/leases.js";
import type { Slot } from "../../../core/policies.js";
import type { Lease } from "../../../core/types.js";
import { noMethodError } from "./messages.js";

/** A lease of the core, given back when its holder and the calls that rely on it are all done. */
interface Hold {
  readonly lease: Lease<unknown>;
  users: number;
}

function leave(hold: Hold): void {
  if (--hold.users === 0) hold.lease.release();
}

type Method = (...args: unknown[]) => unknown;

/** The instance's method of that name, unless every object or function has one. */
export function methodOf(instance: unknown, name: string): Method | undefined {
  const universal = typeof instance === "function" ? Function.prototype : Object.prototype;
  if (name in universal) return undefined;
  const member = (instance as Record<string, unknown> | undefined)?.[name];
  return typeof member === "function" ? (member as Method) : undefined;
}

/** One thread's use of the instance, on the thread where the instance is. */
export class Caller {
  readonly slot: Slot;
  readonly #holds = new Set<Hold>();

  constructor(slot: Slot) {
    this.slot = slot;
  }

  /** Counts `lease` as this thread's. Returns the function that gives it back. */
  hold(lease: Lease<unknown>): () => void {
    const hold = { lease, users: 1 };
    this.#holds.add(hold);
    return () => {
      if (this.#holds.delete(hold)) leave(hold);
    };
  }

  /** Runs a method under a lease, so that teardown waits for it. */
  async call(name: string, args: unknown[]): Promise<unknown> {
    const lease = await (this.#borrow() ?? this.slot.acquire());
    try {
      const method = methodOf(lease.value, name);
      if (!method) throw noMethodError(this.slot.name, name);
      return await Reflect.apply(method, lease.value, args);
    } finally {
      lease.release();
    }
  }

  /** A teardown gives no new leases, but a thread that it waits for must be able to finish. */
  #borrow(): Lease<unknown> | undefined {
    const { slot } = this;
    if (!this.#holds.size || slot.state !== "destroying" || !slot.hasInstance) return undefined;
    // The newest, since an earlier teardown may have given up on the older ones.
    const hold = [...this.#holds].at(-1) as Hold;
    hold.users++;
    return makeLease(slot.peek(), () => leave(hold));
  }
}
