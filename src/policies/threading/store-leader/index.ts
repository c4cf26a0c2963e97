import type { ThreadingPolicy } from "../../../contract/policies.js";
import { electing, pollingBackoffMs } from "../election.js";
import { type StoreLeaderOptions, toSettings } from "./options.js";
import { win } from "./tenure.js";

/**
 * A threading policy under which only one process has the instance: the one that holds a term for the
 * singleton's `name` in `store`, and keeps renewing it. In the others `get()` waits to be elected, and
 * `start()` resolves once they are in the election.
 */
export function storeLeader(
  options: StoreLeaderOptions,
): ThreadingPolicy & { readonly needsName: true; readonly overlaps: false } {
  const settings = toSettings(options);
  return electing({
    name: "storeLeader",
    // Not the store: each hot reload makes a new one, and `inspect()` would show its secrets.
    settings: [settings.ttlMs],
    fences: true,
    backoffMs: (setbacks) => pollingBackoffMs(setbacks, settings.pollMs, settings.ttlMs / 2),
    win: (bid) => win(bid, settings),
    // If the very first claim fails, the store itself may be wrong.
    outlasts: (_error, isFirstContact) => !isFirstContact,
  });
}
