import { SingletonError } from "../contract/errors.js";
import type { BuiltIn, CreationPolicy } from "../contract/policies.js";

export const lazy: BuiltIn<"lazy", CreationPolicy> = {
  axis: "creation",
  name: "lazy",
  eager: false,
};

/** Optional, so that a variable that starts as `creation.eager` can take any other policy. */
type AtStart = {
  /** For the compiler only: `keyed()` refuses it. */
  readonly atStart?: true;
};

const eager: BuiltIn<"eager", CreationPolicy & AtStart> = {
  axis: "creation",
  name: "eager",
  eager: true,
};

/** Only `create(...args)` makes the first instance. */
type OnRequest = CreationPolicy & { readonly explicit: true };

const onRequest = (name: string, lack: string): OnRequest => ({
  axis: "creation",
  name,
  eager: false,
  explicit: true,
  beforeCreate(slot, requested) {
    const detail = `${lack}, and its creation is ${name}. Call its create() first.`;
    if (!requested) throw new SingletonError("NOT_CREATED", slot.name, detail);
  },
});

export const explicit: BuiltIn<"explicit", OnRequest> = /* @__PURE__ */ onRequest(
  "explicit",
  "has not been created",
);

export const manual: BuiltIn<"manual", OnRequest> = /* @__PURE__ */ Object.assign(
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
