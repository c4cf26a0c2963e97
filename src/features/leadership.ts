import type { Handle } from "../contract/types.js";
import { type Leadership, leadershipOf } from "../policies/threading/standing.js";
import { singletonBehind } from "./handles.js";

/**
 * This process's role in the election of a singleton under `leader()` or `storeLeader()`, and a
 * leader's fencing token. It answers at once, also inside `create`, and does not enter the election.
 */
export function leadership(handle: Pick<Handle, "keepAlive">): Leadership {
  return leadershipOf(singletonBehind(handle, "leadership()").slot);
}
