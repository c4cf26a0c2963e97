/**
 * One instance among all processes and machines, elected by a PostgreSQL advisory lock.
 *
 * @packageDocumentation
 */

export { leadership } from "./features/leadership.js";
export { leader } from "./policies/threading/leader/index.js";
export type { LeaderOptions } from "./policies/threading/leader/options.js";
export type { Leadership } from "./policies/threading/standing.js";
