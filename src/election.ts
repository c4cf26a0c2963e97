/**
 * One instance among processes, elected on a store: a folder, PostgreSQL, Redis or your own.
 *
 * @packageDocumentation
 */

export type { LeaderStore } from "./policies/threading/store-leader/store.js";
