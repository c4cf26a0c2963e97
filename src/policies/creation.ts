import { SingletonError } from "../contract/errors.js";
import type { CreationPolicy } from "../contract/policies.js";

export const lazy: CreationPolicy = { axis: "creation", name: "lazy", eager: false };

/** Optional, so that a variable that starts as `creation.eager` can take any other policy. */
type AtStart = {
  /** For the compiler only: `keyed()` refuses it. */
  readonly atStart?: true;
};

const eager: CreationPolicy & AtStart = { axis: "creation", name: "eager", eager: true };

const explicit: CreationPolicy & { readonly explicit: true } = {
  axis: "creation",
  name: "explicit",
  eager: false,
  explicit: true,
  beforeCreate(slot, requested) {
    if (requested) return;
    throw new SingletonError(
      "NOT_CREATED",
      slot.name,
      "has not been created, and its creation is explicit. Call its create() first.",
    );
  },
};

/** When the instance is created. */
export const creation = {
  /** On first use. The default. */
  lazy,
  /** By `start()`, or on first use if that comes sooner. */
  eager,
  /** Only by `create(...args)`. Before that, `get()` is `NOT_CREATED`. */
  explicit,
} as const;
