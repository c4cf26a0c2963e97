import type { AccessPolicy, BuiltIn } from "../../contract/policies.js";
import { callable, forwarding } from "./forwarding.js";
import type { ReadonlyView } from "./readonly.js";

export const direct: BuiltIn<"direct", AccessPolicy> = {
  axis: "access",
  name: "direct",
  expose: (instance) => instance,
};

export const readonly: BuiltIn<"readonly", AccessPolicy<ReadonlyView>> = {
  axis: "access",
  name: "readonly",
  expose: (instance) => instance,
};

/** What callers get in place of the instance. */
export const access = {
  /** The instance itself. The default. */
  direct,
  /** The same object, deeply read-only in the types. */
  readonly,
  /** One stable proxy to whichever instance is current. */
  forwarding,
  /** As `forwarding`, for an instance that is a function. */
  callable,
} as const;
