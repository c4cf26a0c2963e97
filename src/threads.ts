/**
 * One instance for all worker threads.
 *
 * @packageDocumentation
 */
import { nodeThreads } from "./platform/threads.js";
import { createShared, type SharedPolicy } from "./policies/threading/shared/index.js";

export type { SharedOptions, SharedPolicy } from "./policies/threading/shared/index.js";

/**
 * A threading policy: the instance lives on the main thread, and every thread gets a view of it
 * whose methods return promises. Import the definition on the main thread and in each worker.
 *
 * @example
 * ```ts
 * const counter = singleton({ name: "counter", threading: shared, create: () => new Counter() });
 * await (await counter.get()).add(1);
 * ```
 */
export const shared: SharedPolicy = /* @__PURE__ */ createShared(nodeThreads);
