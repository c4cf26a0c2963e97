import type { BuiltIn, ReplacementPolicy } from "../contract/policies.js";

export const sequential: BuiltIn<"sequential", ReplacementPolicy> = {
  axis: "replacement",
  name: "sequential",
  overlaps: false,
};

const overlapping: BuiltIn<"overlapping", ReplacementPolicy & { readonly overlaps: true }> = {
  axis: "replacement",
  name: "overlapping",
  overlaps: true,
};

/** How one instance follows another. */
export const replacement = {
  /** The old one is disposed, and then the next is created. The default. */
  sequential,
  /** The next one is created at once, while the old one drains its leases and is disposed. */
  overlapping,
} as const;
