import type { ThreadingPolicy } from "../../../contract/policies.js";
import { asCandidate } from "../candidacy.js";
import { enrol } from "../standing.js";
import { identityOf } from "./connection.js";
import { type LeaderOptions, toSettings } from "./options.js";
import { provideAsLeader } from "./term.js";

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
  return {
    axis: "threading",
    name: "leader",
    settings: [identityOf(connection), heartbeatMs, heartbeatTimeoutMs, stepDownMs, graceMs],
    needsName: true,
    waits: true,
    overlaps: false,
    provide: (build, slot, context) => provideAsLeader(build, slot, context, settings),
    wrap(slot) {
      enrol(slot);
      return asCandidate(slot);
    },
  };
}
