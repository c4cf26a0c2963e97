/** What `/mini` remembers, and the questions asked of it. The build shortens these fields' names. */
import type { Operations, Provision, Slot } from "../contract/policies.js";
import type { Definition } from "./definition.js";

/** One singleton. Its policies see it as a slot. It has at most one instance, whose fields are here too. */
export interface Holder extends Slot {
  /** Itself, also for wrapped operations, which inherit from it. */
  holder: Holder;
  /** What a handle calls: the holder's own operations, unless the threading policy wraps them. */
  operations: Operations;
  /** Called when `state` or `peek()` may have changed. */
  watchers?: Set<Listener>;
  newest: Definition;
  /** Its state while it has no `stage`. */
  atRest: "virgin" | "destroyed";
  /** The arguments of the last `create(...args)`, for the instances that follow. */
  kept?: Args;
  /** What `get()` gives while it has nothing else to do. React's `use()` needs the same promise. */
  answer?: unknown;
  /** The handle's `get()`. It gives what `warm` was last given, if anything, with no other check. */
  getter: () => unknown;
  warm: (answer?: unknown) => void;
  /** The calls that wait for their turn. */
  queue: Set<Call>;
  /** The calls that have had their turn, and wait for the creation. */
  waiters: Set<Call>;
  isDraining?: boolean;
  memos?: Map<unknown, unknown>;

  /** Present from the call of `create` to the end of the instance's disposer. */
  stage?: "creating" | "active" | "destroying" | undefined;
  /** Present while a `get()` may have the instance: until it is broken, abandoned or being disposed. */
  origin?: Origin | undefined;
  /** Present from the end of the creation to the start of the disposer. */
  provision?: Provision | undefined;
  /** The instance as the access policy exposes it. */
  exposed?: unknown;
  /** The definition and the arguments that made it. */
  maker: Definition;
  given?: Args;
  /** What its disposer waits for: the creation, and then each lease. */
  holdCount: number;
  /** A bare `get()` has given it out, so it is never idle. */
  isPinned?: boolean;
  /** Something stopped using it during its creation, so it may be born idle. */
  isDeserted: boolean;
  /** What the lifetime's `onIdle` gave. */
  fromOnIdle?: unknown;
  /** The outcome of the `destroy()` that it is leaving for. */
  destruction?: Promise<void> | undefined;
  /** The failures that a `destroy()` waits to hear of. Without one, they go to stderr. */
  creationFailures?: unknown[] | undefined;
  disposerFailures?: Error[] | undefined;
  beforeDisposal?: Listener[] | undefined;
  /** Its disposer is at work. That of a synchronous creation which failed outlasts the `stage`. */
  isDisposing?: boolean;
  /** Called when nothing is left of it. */
  afterEnd?: Listener[] | undefined;
}

/** One call of `create`. It tells its instance from the next. */
export interface Origin {
  controller?: AbortController;
  /** Why it was given up. */
  abandoned?: unknown;
  /** Why its result will be disposed and not given out. */
  spoilt?: unknown;
}

type Listener = () => void;

/** Those of `create(...args)`. Other calls have none. */
export type Args = unknown[] | undefined;

export type Use = "get" | "acquire" | "start" | "destroy";

/** A call that is answered by promise. Either answer takes it out of the queue and the waiters. */
export interface Call {
  readonly purpose: Use;
  readonly given: Args;
  outcome: Promise<unknown>;
  /** Lets it take effect or fail. `false` if it has to stay in the queue. */
  takeTurn: () => boolean;
  fulfil: (result: unknown) => void;
  refuse: (error: unknown) => void;
  /** The instance whose end it waits for. It does not fall back on that one. */
  awaited?: Origin | undefined;
  /** A creation whose own work keeps getting it reset must not start again for ever. */
  triesLeft: number;
}

/** Stands for the queue and the waiters until the first call by promise. Many holders have none. */
export const noCalls = /* @__PURE__ */ new Set<Call>();

/** The instance, if it has been created and callers may still be given it. */
export const reachable = (holder: Holder) => holder.origin && holder.provision;

/** Whether the instance is on its way out, but still serves a `get()`. */
export const isLeaving = (holder: Holder) => holder.origin && holder.stage === "destroying";

/** Whether the newest definition's scope wants what `earlier` made replaced. */
export const supersedes = (holder: Holder, earlier: Definition) =>
  earlier !== holder.newest && holder.newest.scope.supersedes?.(earlier.scope);

/** Made on first use, since most calls of `create` never read their signal. */
export function controllerOf(origin: Origin): AbortController {
  origin.controller ??= new AbortController();
  return origin.controller;
}

export function keep(holder: Holder, args = holder.kept): void {
  holder.kept = holder.newest.creation.keepsArguments === false ? undefined : args;
}

/** To be called whenever `state`, `peek()` or the answer to a `get()` may have changed. */
export function changed(holder: Holder, answer?: unknown): void {
  holder.answer = answer;
  holder.warm();
  if (holder.watchers) for (const look of holder.watchers) look();
}
