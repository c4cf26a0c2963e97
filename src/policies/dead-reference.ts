import type { BuiltIn, DeadReferencePolicy } from "../contract/policies.js";

export const fail: BuiltIn<"fail", DeadReferencePolicy> = {
  axis: "deadReference",
  name: "fail",
  onDeadReference(_slot, error) {
    throw error;
  },
};

const phoenix: BuiltIn<"phoenix", DeadReferencePolicy> = {
  axis: "deadReference",
  name: "phoenix",
  revivesAfterShutdown: true,
  onDeadReference() {},
};

/** What using the singleton does after its destruction. */
export const deadReference = {
  /** Throws `DEAD_REFERENCE`, every time. The default. */
  fail,
  /** Creates it again, also during and after shutdown. */
  phoenix,
} as const;
