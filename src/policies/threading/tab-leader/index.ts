import type { ThreadingPolicy } from "../../../contract/policies.js";
import { asCandidate, serveTerm } from "../candidacy.js";
import { watchPage } from "./page.js";
import { lead } from "./term.js";

/**
 * A threading policy under which only one of an origin's tabs and workers has the instance: the one
 * that holds the Web Lock of the singleton's `name`. In the others `get()` waits to be elected, and
 * `start()` resolves once they are in the election.
 */
export const tabLeader: ThreadingPolicy & { readonly needsName: true; readonly overlaps: false } = {
  axis: "threading",
  name: "tabLeader",
  needsName: true,
  waits: true,
  overlaps: false,
  provide: (build, slot, context) =>
    serveTerm(slot, context, (term) =>
      lead(build, slot, term, context.stopWaiting ?? context.signal),
    ),
  wrap(slot) {
    // Already now, since the first get() may come as the page leaves.
    watchPage();
    return asCandidate(slot);
  },
};
