/**
 * One instance among all processes and machines, elected by a PostgreSQL advisory lock.
 *
 * @packageDocumentation
 */

import type { Handle } from "./contract/types.js";
import { singletonBehind } from "./features/handles.js";
import { type Leadership, leadershipOf } from "./policies/threading/leader/standing.js";

export { leader } from "./policies/threading/leader/index.js";
export type { LeaderOptions } from "./policies/threading/leader/options.js";
export type { Leadership };

/**
 * This process's role in the election of a singleton under `leader()`, and a leader's fencing token.
 * It answers at once, also inside `create`, and does not enter the election.
 */
export function leadership(handle: Pick<Handle, "keepAlive">): Leadership {
  return leadershipOf(singletonBehind(handle, "leadership()").slot);
}
