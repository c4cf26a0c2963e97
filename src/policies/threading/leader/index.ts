import type { ThreadingPolicy } from "../../../core/contract/policies.js";
import { candidacyOf, stand } from "../candidacy.js";
import { identityOf } from "./connection.js";
import { type LeaderOptions, toSettings } from "./options.js";
import { provideAsLeader } from "./term.js";

/**
 * A threading policy under which only one process has the instance: the one that holds a PostgreSQL
 * advisory lock, whose key comes from the singleton's `name`. In the others `get()` waits to be
 * elected, and `start()` resolves once they are in the election. Needs the package `pg`.
 */
export function leader(options: LeaderOptions): ThreadingPolicy & { readonly needsName: true } {
  const settings = toSettings(options);
  const { connection, heartbeatMs, heartbeatTimeoutMs, stepDownMs, graceMs } = settings;
  return {
    axis: "threading",
    name: "leader",
    settings: [identityOf(connection), heartbeatMs, heartbeatTimeoutMs, stepDownMs, graceMs],
    needsName: true,
    waits: true,
    provide: (build, slot, { signal }) => provideAsLeader(build, slot, signal, settings),
    wrap: (slot) => ({
      start: () => stand(slot),
      destroy(teardownOptions) {
        candidacyOf(slot).withdrawals++;
        return slot.destroy(teardownOptions);
      },
    }),
  };
}
