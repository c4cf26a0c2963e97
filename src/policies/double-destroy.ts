import { SingletonError } from "../contract/errors.js";
import type { BuiltIn, DoubleDestroyPolicy } from "../contract/policies.js";
import { isProduction } from "../platform/host.js";

export const ignore: BuiltIn<"ignore", DoubleDestroyPolicy> = {
  axis: "doubleDestroy",
  name: "ignore",
  onDoubleDestroy: () => "ignore",
};

const fail: BuiltIn<"fail", DoubleDestroyPolicy> = {
  axis: "doubleDestroy",
  name: "fail",
  onDoubleDestroy(slot) {
    throw new SingletonError(
      "DOUBLE_DESTROY",
      slot.name,
      `has nothing to destroy: it is ${slot.state}. Destroy it once, or choose doubleDestroy.ignore.`,
    );
  },
};

const assert: BuiltIn<"assert", DoubleDestroyPolicy> = {
  axis: "doubleDestroy",
  name: "assert",
  onDoubleDestroy: (slot) => (isProduction() ? ignore : fail).onDoubleDestroy(slot),
};

const recreate: BuiltIn<"recreate", DoubleDestroyPolicy> = {
  axis: "doubleDestroy",
  name: "recreate",
  onDoubleDestroy: () => "recreate",
};

/** What `destroy()` does when there is nothing to destroy. */
export const doubleDestroy = {
  /** Nothing; during a teardown, it joins it. The default. */
  ignore,
  /** Rejects with `DOUBLE_DESTROY`. */
  fail,
  /** As `fail`, but as `ignore` when `NODE_ENV` is `production`. */
  assert,
  /** Creates an instance so that it can destroy it. */
  recreate,
} as const;
