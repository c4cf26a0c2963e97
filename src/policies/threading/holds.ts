import { makeLease } from "../../core/leases.js";
import type { Slot } from "../../core/policies.js";
import type { Lease } from "../../core/types.js";

/** Each `keepAlive()` that is out, as the function that adds a user to it and returns its release. */
const holdsOf = (slot: Slot) =>
  slot.memo("policy-singleton.exclusive.holds", () => new Set<() => () => void>());

/** A `keepAlive()` that `borrowHold` can extend. */
export function takeHold(slot: Slot): Lease<undefined> {
  const hold = slot.keepAlive();
  const users = new Set<unknown>();
  const addUser = () => {
    const release = () => {
      if (users.delete(release) && !users.size) hold.release();
    };
    users.add(release);
    return release;
  };
  const release = addUser();
  holdsOf(slot).add(addUser);
  return makeLease(undefined, () => {
    holdsOf(slot).delete(addUser);
    release();
  });
}

/** A teardown gives no new leases. While it waits for a `keepAlive()`, this makes one from that. */
export function borrowHold(slot: Slot): Lease<unknown> | undefined {
  const [addUser] = slot.state === "destroying" && slot.hasInstance ? holdsOf(slot) : [];
  return addUser && makeLease(slot.peek(), addUser());
}
