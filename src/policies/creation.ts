import { SingletonError } from "../contract/errors.js";
import type { CreationPolicy } from "../contract/policies.js";

export const lazy: CreationPolicy = { axis: "creation", name: "lazy", eager: false };

/** Optional, so that a variable that starts as `creation.eager` can take any other policy. */
type AtStart = {
  /** For the compiler only: `keyed()` refuses it. */
  readonly atStart?: true;
};

const eager: CreationPolicy & AtStart = { axis: "creation", name: "eager", eager: true };

const onRequest = (name: string, lack: string): CreationPolicy & { readonly explicit: true } => ({
  axis: "creation",
  name,
  eager: false,
  explicit: true,
  beforeCreate(slot, requested) {
    const detail = `${lack}, and its creation is ${name}. Call its create() first.`;
    if (!requested) throw new SingletonError("NOT_CREATED", slot.name, detail);
  },
});

const explicit = /* @__PURE__ */ onRequest("explicit", "has not been created");

const manual: typeof explicit = /* @__PURE__ */ Object.assign(
  /* @__PURE__ */ onRequest("manual", "has no instance"),
  { keepsArguments: false },
);

/** When the instance is created. */
export const creation = {
  /** On first use. The default. */
  lazy,
  /** By `start()`, or on first use if that comes sooner. */
  eager,
  /** Only by `create(...args)`. Before that, `get()` is `NOT_CREATED`. */
  explicit,
  /**
   * As `explicit`, but the arguments last only as long as their instance: once it has gone, a use is
   * refused until the next `create(...args)`. For anything made from a user's identity.
   */
  manual,
} as const;
