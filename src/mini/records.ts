/** What `/mini` remembers, and the questions asked of it. The build shortens these fields' names. */
import type { Provision, Slot } from "../contract/policies.js";
import type { Definition } from "./definition.js";

/** One singleton. */
export interface Holder {
  readonly name: string;
  /** What its policies see of it. */
  readonly slot: Slot & { watchers?: Set<() => void> };
  /** The newest. An instance keeps the one that made it. */
  definition: Definition;
  life: Life | undefined;
  /** The spoilt result of a synchronous `create`, while it is being disposed. */
  leftOver?: Life | undefined;
  isDestroyed: boolean;
  /** The arguments of the last `create(...args)`, for the instances that follow. */
  kept: unknown[] | undefined;
  /** What `get()` gives while it has nothing else to do. React's `use()` needs the same promise. */
  answer: unknown;
  readonly queue: Call[];
  isDraining?: boolean;
  /** What the lifetime's `onIdle` gave. */
  idle: unknown;
  memos?: Map<unknown, unknown>;
}

/** One instance, from the call of `create` to the end of its disposer. */
export interface Life {
  readonly holder: Holder;
  readonly definition: Definition;
  readonly given: unknown[] | undefined;
  phase: "creating" | "live" | "over";
  /** Its teardown has begun: it gives no more leases. */
  isClosing?: boolean;
  /** It is closing, and not even `get()` gives it: it is broken, abandoned or being disposed. */
  isWithdrawn?: boolean;
  /** Why its creation was given up. */
  abandoned?: unknown;
  /** Why the result of `create` will be disposed and not given out. */
  spoilt?: unknown;
  /** The calls that wait for its creation. */
  waiters: Set<Call> | undefined;
  /** Something has stopped using it meanwhile, so it may be born idle. */
  isDeserted?: boolean;
  provision: Provision | undefined;
  /** The instance as the access policy exposes it. */
  exposed: unknown;
  leaseCount: number;
  /** A bare `get()` has given it out, so it is never idle. */
  isPinned: boolean;
  controller?: AbortController;
  beforeDisposal?: Listener[];
  /** Resolves at `end()`, when it is over. */
  ended?: Promise<void> | undefined;
  end?: Listener | undefined;
  /** The outcome of the `destroy()` that leaves the singleton destroyed after it. */
  destruction?: Promise<void> | undefined;
  /** The failures that a `destroy()` waits to hear of. Without one, they go to stderr. */
  mishaps?: unknown[];
  /** The failure of its disposer, if that is among those. */
  disposalError?: Error;
}

type Listener = () => void;

export type Use = "get" | "lease" | "start" | "destroy";

/** A call that may have to wait: in the holder's queue, and then for a creation. */
export interface Call {
  readonly purpose: Use;
  /** The arguments of `create(...args)`. */
  readonly given: unknown[] | undefined;
  outcome: Promise<unknown>;
  /** Lets it take effect or fail. `false` if it has to wait. */
  attempt(): boolean;
  resolve(result: unknown): void;
  reject(error: unknown): void;
  /** The instance whose end it waits for. It does not fall back on that one. */
  awaited?: Life | undefined;
  /** How many of the creations that it waited for were abandoned. */
  restarts: number;
}

/** The live instance, if callers may still be given it. */
export const reachable = ({ life }: Holder) =>
  life?.phase === "live" && !life.isWithdrawn ? life : undefined;

/** Whether the instance is closing, but still serves a `get()`. */
export const isLeaving = ({ life }: Holder) => !!life?.isClosing && !life.isWithdrawn;

/** Whether the newest definition's scope wants what `earlier` made replaced. */
export const supersedes = ({ definition }: Holder, earlier: Definition) =>
  earlier !== definition && definition.scope.supersedes?.(earlier.scope);

/** Made on first use, since most calls of `create` never read their signal. */
export function controllerOf(life: Life): AbortController {
  life.controller ??= new AbortController();
  return life.controller;
}

export function keep(holder: Holder, args: unknown[] | undefined): void {
  holder.kept = holder.definition.creation.keepsArguments === false ? undefined : args;
}

/** To be called whenever `state` or `peek()` may have changed. */
export function changed(holder: Holder, answer?: unknown): void {
  holder.answer = answer;
  if (holder.slot.watchers) for (const look of holder.slot.watchers) look();
}
