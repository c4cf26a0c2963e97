/**
 * One instance among processes, elected on a store: a folder, PostgreSQL, Redis or your own.
 *
 * @packageDocumentation
 */

export { leadership } from "./features/leadership.js";
export type { Leadership } from "./policies/threading/standing.js";
export { storeLeader } from "./policies/threading/store-leader/index.js";
export type { StoreLeaderOptions } from "./policies/threading/store-leader/options.js";
export type { LeaderStore } from "./policies/threading/store-leader/store.js";
export { fileStore } from "./stores/file.js";
export { type PostgresStoreOptions, postgresStore } from "./stores/postgres.js";
export { redisStore } from "./stores/redis.js";
