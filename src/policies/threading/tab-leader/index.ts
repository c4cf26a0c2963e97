import type { ThreadingPolicy } from "../../../contract/policies.js";
import { backoffMs } from "../../../support/backoff.js";
import { electing } from "../election.js";
import { takeLock } from "./lock.js";
import { watchPage } from "./page.js";

/**
 * A threading policy under which only one of an origin's tabs and workers has the instance: the one
 * that holds the Web Lock of the singleton's `name`. In the others `get()` waits to be elected, and
 * `start()` resolves once they are in the election.
 */
export const tabLeader: ThreadingPolicy & { readonly needsName: true; readonly overlaps: false } =
  /* @__PURE__ */ electing({
    name: "tabLeader",
    backoffMs: (setbacks) => backoffMs(setbacks, 5000),
    win: takeLock,
    // Already now, since the first get() may come as the page leaves.
    prepare: watchPage,
  });
