import type { ThreadingPolicy } from "../../../contract/policies.js";
import { electing, pollingBackoffMs } from "../election.js";
import { identityOf } from "./connection.js";
import { isEviction } from "./errors.js";
import { win } from "./lock.js";
import { type LeaderOptions, toSettings } from "./options.js";

/**
 * A threading policy under which only one process has the instance: the one that holds a PostgreSQL
 * advisory lock, whose key comes from the singleton's `name`. In the others `get()` waits to be
 * elected, and `start()` resolves once they are in the election. Needs the package `pg`.
 */
export function leader(
  options: LeaderOptions,
): ThreadingPolicy & { readonly needsName: true; readonly overlaps: false } {
  const settings = toSettings(options);
  const { connection, heartbeatMs, heartbeatTimeoutMs, stepDownMs, graceMs } = settings;
  return electing({
    name: "leader",
    settings: [identityOf(connection), heartbeatMs, heartbeatTimeoutMs, stepDownMs, graceMs],
    fences: true,
    hasGrace: true,
    backoffMs: (setbacks) => pollingBackoffMs(setbacks, heartbeatMs, graceMs),
    win: (bid) => win(bid, settings),
    // If the very first contact with the server fails, the connection itself may be wrong.
    outlasts: (error, isFirstContact) => !isFirstContact || isEviction(error),
  });
}
