import type { BuiltIn, ThreadingPolicy } from "../../contract/policies.js";
import { exclusive } from "./exclusive.js";

export const single: BuiltIn<"single", ThreadingPolicy<false>> = {
  axis: "threading",
  name: "single",
  waits: false,
};

export const async: BuiltIn<"async", ThreadingPolicy> = {
  axis: "threading",
  name: "async",
  waits: true,
};

/** How callers reach the instance. */
export const threading = {
  /** Synchronously; `create` cannot be async. The default. */
  single,
  /** By promise. Concurrent callers share one creation, and calls take effect in order. */
  async,
  /** As `async`, with one lease at a time. `get()` gives a view whose methods take the lock. */
  exclusive,
} as const;
