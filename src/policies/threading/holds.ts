import type { Slot } from "../../contract/policies.js";
import type { Lease } from "../../contract/types.js";
import { makeLease } from "../../support/leases.js";

/** A lease of the core, given back when its holder and the calls that rely on it are all done. */
interface Hold {
  readonly lease: Lease<unknown>;
  /** Whether its instance has been replaced, and waits for it. */
  readonly lingers: (() => boolean) | undefined;
  users: number;
}

function leave(hold: Hold): void {
  if (--hold.users === 0) hold.lease.release();
}

/**
 * Leases whose holders call the instance through a view. Each such call needs a lease too, and a
 * teardown gives no new ones, yet a holder that it waits for must be able to finish.
 */
export class Holds {
  readonly #slot: Slot;
  readonly #holds = new Set<Hold>();

  constructor(slot: Slot) {
    this.#slot = slot;
  }

  /** Takes `lease` in. Returns the function that gives it back. */
  add(lease: Lease<unknown>, lingers?: () => boolean): () => void {
    const hold = { lease, lingers, users: 1 };
    this.#holds.add(hold);
    return () => {
      if (this.#holds.delete(hold)) leave(hold);
    };
  }

  /** During a teardown, a lease for one call that extends one of these. */
  borrow(): Lease<unknown> | undefined {
    const slot = this.#slot;
    if (!this.#holds.size || (slot.state !== "destroying" && slot.state !== "destroyed"))
      return undefined;
    const holds = [...this.#holds];
    // The newest, since an earlier teardown may have given up on the older ones.
    const hold = slot.hasInstance ? holds.at(-1) : holds.findLast(({ lingers }) => lingers?.());
    if (!hold) return undefined;
    hold.users++;
    return makeLease(hold.lingers?.() ? hold.lease.value : slot.peek(), () => leave(hold));
  }
}
