import { SingletonError } from "../contract/errors.js";
import type { BuiltIn, DoubleCreatePolicy } from "../contract/policies.js";
import { findDifference } from "../support/difference.js";

export const reuse: BuiltIn<"reuse", DoubleCreatePolicy> = {
  axis: "doubleCreate",
  name: "reuse",
  onDoubleCreate: () => "reuse",
};

const fail: BuiltIn<"fail", DoubleCreatePolicy> = {
  axis: "doubleCreate",
  name: "fail",
  onDoubleCreate(slot) {
    throw new SingletonError(
      "DOUBLE_CREATE",
      slot.name,
      "was already created. Use get(), or destroy() it first, or choose doubleCreate.recreate.",
    );
  },
};

const recreate: BuiltIn<"recreate", DoubleCreatePolicy> = {
  axis: "doubleCreate",
  name: "recreate",
  onDoubleCreate: () => "recreate",
};

const matching: BuiltIn<"matching", DoubleCreatePolicy> = {
  axis: "doubleCreate",
  name: "matching",
  onDoubleCreate(slot, existing = [], requested = []) {
    const place = findDifference(existing, requested);
    if (!place) return "reuse";
    throw new SingletonError(
      "DOUBLE_CREATE",
      slot.name,
      `was already created with other arguments: they differ in ${place}. Pass the same ones, or destroy() it first, or choose doubleCreate.recreate.`,
    );
  },
};

/** What `create()` does when the singleton is live or being created. */
export const doubleCreate = {
  /** Returns that instance. The default. */
  reuse,
  /** Throws `DOUBLE_CREATE`. */
  fail,
  /** Disposes the instance and creates another, as one step. */
  recreate,
  /** Returns that instance if the arguments are equal, and throws `DOUBLE_CREATE` otherwise. */
  matching,
} as const;
