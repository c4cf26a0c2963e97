/** The policies of the main entry that need no graph and no shutdown. */
import { direct, readonly } from "../policies/access/index.js";
import { explicit, lazy, manual } from "../policies/creation.js";
import {
  automatic,
  type refCounted as checkedRefCounted,
  leaky,
  uncheckedRefCounted,
} from "../policies/lifetime.js";
import { async, single } from "../policies/threading/index.js";
import { aids } from "./aids.js";

/** A page in production gets it without the checks of its options. */
const refCounted: typeof checkedRefCounted = aids?.checkedRefCounted ?? uncheckedRefCounted;

/** When the instance is created. */
export const creation = {
  /** On first use. The default. */
  lazy,
  /** Only by `create(...args)`. Before that, `get()` is `NOT_CREATED`. */
  explicit,
  /** As `explicit`, but the arguments last only as long as their instance. */
  manual,
} as const;

/** How long the instance lives. */
export const lifetime = {
  /** Until it is destroyed. The default. */
  automatic,
  /** The same here. Under the main entry, shutdown skips it. */
  leaky,
  /** Until `idleMs` after its last lease has gone. A bare `get()` pins it. */
  refCounted,
} as const;

/** How callers reach the instance. */
export const threading = {
  /** Synchronously; `create` cannot be async. The default. */
  single,
  /** By promise. Concurrent callers share one creation, and calls take effect in order. */
  async,
} as const;

/** What callers get in place of the instance. */
export const access = {
  /** The instance itself. The default. */
  direct,
  /** The same object, deeply read-only in the types. */
  readonly,
} as const;
