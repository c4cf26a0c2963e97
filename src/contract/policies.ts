import type {
  CreateContext,
  InstanceContext,
  Lease,
  LeaseOptions,
  State,
  TeardownOptions,
} from "./types.js";

/** What a handle does to its singleton. A threading policy may replace any of these. */
export interface Operations {
  /** As the handle's `state`. */
  readonly state: State;
  /** As the handle's `get()`: a promise if the threading policy waits. */
  get(): unknown;
  /** As the handle's `peek()`. */
  peek(): unknown;
  /** As the handle's `create()`: a promise if the threading policy waits. */
  create(...args: unknown[]): unknown;
  /** As the handle's `destroy()`. */
  destroy(options?: TeardownOptions): Promise<void>;
  /** As the handle's `acquire()`: a promise if the threading policy waits. `with()` is built on it. */
  acquire(options?: LeaseOptions): Lease<unknown> | Promise<Lease<unknown>>;
  /** As the handle's `keepAlive()`. */
  keepAlive(): Lease<undefined>;
  /** What the registry's `start()` does to an eager singleton: `get()`, without pinning it. */
  start(): unknown;
  /** As `invalidate(handle, instance)`. Every slot of the library has it. */
  invalidate?(instance?: unknown): void;
  /** As `refresh(handle)`. Every slot of the library has it. */
  refresh?(): Promise<void>;
}

/**
 * One singleton as its policies see it. Its operations are the core's own, before any threading
 * policy has wrapped them. Definitions that share an instance share one slot. The library's slots
 * have the optional members too: only a slot made for a test may lack them.
 */
export interface Slot extends Operations {
  /** The singleton's name. */
  readonly name: string;
  /** Whether there is an instance to give out, or an override in its place. */
  readonly hasInstance: boolean;
  /** Whether its registry is shutting down or has shut down. */
  readonly shuttingDown: boolean;
  /**
   * The instance as `create` returned it, at once. If there is none, this creates it where the
   * threading policy is synchronous, and throws otherwise.
   */
  instance(): unknown;
  /**
   * Disposes the live dependents and then the instance, and leaves them all virgin. A creation in
   * flight is abandoned and its callers get the next instance. `timeoutMs` limits each wait; a
   * function is asked anew before each. Never rejects: failures go where `report()` sends them.
   */
  reset(timeoutMs?: number | (() => number)): Promise<void>;
  /** Passes on a failure that has no caller: to `observe()` listeners, or else to stderr. */
  report(error: unknown): void;
  /** Calls `listener` just before the current instance is disposed. `false` if there is none. */
  onDispose(listener: () => void): boolean;
  /** A policy's own state for this singleton: made by `make` on the first call with this `key`. */
  memo<T>(key: string | symbol, make: () => T): T;
  /** Changes with each `resetAll()`, so that a policy can forget what it has counted. */
  readonly epoch?: number;
  /**
   * The one signal of an instance that aborts when it is invalidated, expires or is refreshed, or
   * begins to drain: the instance of this slot's `lease`, or else the current one, if there is one.
   */
  replaced?(lease?: Lease<unknown>): AbortSignal | undefined;
}

/** What a policy that surrounds a creation is told. */
export interface PolicyContext extends CreateContext {
  /**
   * Aborts with `signal`, and also as soon as shutdown begins. End a wait that has no end of its
   * own by throwing its `reason`, which is no failure. The library always gives it.
   */
  readonly stopWaiting?: AbortSignal;
}

/** What the policies of all axes have in common. */
export interface Policy {
  /** The option that this policy is a value of. */
  readonly axis: string;
  /** For `inspect()`, and to compare policies. One without a name is equal only to itself. */
  readonly name?: string;
  /** The arguments it was made from. Shown by `inspect()`, and compared with `Object.is`. */
  readonly settings?: readonly unknown[];
  /** Whether a singleton with this policy must have a `name`. */
  readonly needsName?: boolean;
}

/** When an instance may be created. */
export interface CreationPolicy extends Policy {
  /** Marks the axis. */
  readonly axis: "creation";
  /** Whether `start()` creates it. */
  readonly eager: boolean;
  /** For the compiler: `true` promises that only `create(...args)` makes the first instance. */
  readonly explicit?: boolean;
  /** `false` lets the arguments of `create(...args)` last only as long as their instance. */
  readonly keepsArguments?: boolean;
  /**
   * Called before each creation; throw to refuse it. `requested` says whether `create(...args)`
   * asked for it, now or for an earlier instance whose arguments were kept.
   */
  beforeCreate?(slot: Slot, requested: boolean): void;
}

/** How long an instance lives. */
export interface LifetimePolicy extends Policy {
  /** Marks the axis. */
  readonly axis: "lifetime";
  /** Among singletons that nothing depends on, shutdown takes the lowest first. */
  readonly longevity: number;
  /** Whether shutdown skips it, and it may be created afterwards. */
  readonly survivesShutdown?: boolean;
  /** `false` lets the instance go idle under the dependents that only list it in `dependsOn`. */
  readonly countsDeclared?: boolean;
  /**
   * Called when the last lease or live dependent has gone, unless a bare `get()` has pinned the
   * instance. A function that it returns is called if the instance is used again or disposed.
   */
  onIdle?(slot: Slot): (() => void) | undefined;
  /**
   * Called for each new instance, with the context of its `create`. Nobody has been given it yet, and
   * the slot does not hold it yet.
   */
  onCreate?(slot: Slot, context: InstanceContext, instance: unknown): void;
}

/**
 * A function from one type to another. Extend it, and write `result` in terms of
 * `this["instance"]`.
 */
export interface TypeMap {
  /** The input: the instance's type. */
  readonly instance: unknown;
  /** The output: the type that callers see. */
  readonly result: unknown;
}

/** The type map of a policy that changes no type. */
export interface Unchanged extends TypeMap {
  /** The instance's own type. */
  readonly result: this["instance"];
  /** Tells it from other maps, which look the same until they are applied. */
  readonly unchanged: true;
}

/** An instance together with the way to dispose it. */
export interface Provision {
  /** The instance. */
  readonly value: unknown;
  /** Disposes it. Absent when there is nothing to do. */
  readonly dispose?: (() => unknown) | undefined;
  /** Asked before each use of the instance. After `true` it is invalidated and never given out. */
  readonly expired?: (() => boolean) | undefined;
}

/** How callers reach the instance: at once or by promise, one at a time, or from elsewhere. */
export interface ThreadingPolicy<
  Waits extends boolean = true,
  View extends TypeMap = Unchanged,
  LeaseView extends TypeMap = Unchanged,
> extends Policy {
  /** Marks the axis. */
  readonly axis: "threading";
  /** Whether callers can wait. If so they get promises, and `create` may be async. */
  readonly waits: Waits;
  /** For the compiler only: how `wrap` changes what `get()`, `peek()` and `create()` give. */
  readonly types?: View;
  /** For the compiler only: how `wrap` changes what a lease gives. */
  readonly leaseTypes?: LeaseView;
  /** `true` says that `provide` can serve two instances at once, as `replacement.overlapping` needs. */
  readonly overlaps?: boolean;
  /** `true` says that `get()` gives a view which follows the current instance by itself. */
  readonly follows?: boolean;
  /**
   * Surrounds the making of each instance; only for a policy that waits. `build()` runs the user's
   * `create`. The policy may wait before it, add to the disposer, or provide something else
   * instead. Once `build()` has succeeded, the policy must return its disposer or run it.
   */
  provide?(build: () => Promise<Provision>, slot: Slot, context: PolicyContext): Promise<Provision>;
  /**
   * Called once per definition. Returns a new object with the operations to replace; the slot has
   * the originals. It may throw to refuse the definition.
   */
  wrap?(slot: Slot): Partial<Operations>;
}

/** What `create()` does when there is an instance already. */
export interface DoubleCreatePolicy extends Policy {
  /** Marks the axis. */
  readonly axis: "doubleCreate";
  /**
   * Says whether to return the existing instance or to replace it. Throw to refuse. The library
   * passes the arguments that the instance was made from, and those of this call.
   */
  onDoubleCreate(
    slot: Slot,
    existing?: readonly unknown[],
    requested?: readonly unknown[],
  ): "reuse" | "recreate";
}

/** What `destroy()` does when there is nothing left to destroy. */
export interface DoubleDestroyPolicy extends Policy {
  /** Marks the axis. */
  readonly axis: "doubleDestroy";
  /** Says whether to do nothing, or to create an instance and destroy that. Throw to refuse. */
  onDoubleDestroy(slot: Slot): "ignore" | "recreate";
}

/** What using a destroyed singleton does. */
export interface DeadReferencePolicy extends Policy {
  /** Marks the axis. */
  readonly axis: "deadReference";
  /** Whether it may be created after shutdown. */
  readonly revivesAfterShutdown?: boolean;
  /**
   * Return to have it created again, or throw to refuse. `error` is the `DEAD_REFERENCE` error
   * that describes this use.
   */
  onDeadReference(slot: Slot, error: Error): void;
}

/** What callers get in place of the instance. `Instance` is the kind of instance it can serve. */
export interface AccessPolicy<View extends TypeMap = Unchanged, Instance = unknown> extends Policy {
  /** Marks the axis. */
  readonly axis: "access";
  /** For the compiler only: how `expose` changes the type. */
  readonly types?: View;
  /** Called once per instance; callers get the result. Throw to refuse the instance. */
  readonly expose: (instance: Instance, slot: Slot) => unknown;
  /**
   * For a policy whose result follows the current instance by itself: that result. A synchronous
   * `get()` then returns it without creating, and a recreate leaves the dependents alive.
   */
  standIn?(slot: Slot): unknown;
}

/** Which definitions share an instance. */
export interface ScopePolicy<NeedsName extends boolean = false> extends Policy {
  /** Marks the axis. */
  readonly axis: "scope";
  /** Whether a singleton with this policy must have a `name`. If not, `key` may get none. */
  readonly needsName: NeedsName;
  /** Definitions with the same key share one instance in this realm; `undefined` shares nothing. */
  key(name: NeedsName extends true ? string : string | undefined): unknown;
  /** Whether an instance made under the `earlier` scope must make way for one of this definition. */
  supersedes?(earlier: Policy): boolean;
}

/** How one instance follows another. */
export interface ReplacementPolicy extends Policy {
  /** Marks the axis. */
  readonly axis: "replacement";
  /** Whether the next instance may be created before the old one has been disposed. */
  readonly overlaps: boolean;
  /**
   * Narrows `overlaps` to some replacements. `"invalidate"` includes expiry, `"recreate"` a new
   * version, and `"dispose"` is a call for an instance while the last one is being torn down.
   */
  overlapsOn?(cause: "invalidate" | "refresh" | "recreate" | "dispose", slot: Slot): boolean;
}

/** How each creation is tried. In a list, each policy surrounds those after it. */
export interface AttemptPolicy extends Policy {
  /** Marks the axis. */
  readonly axis: "attempt";
  /** `true` if `run` gives a promise in any case, and so needs a threading policy that waits. */
  readonly needsWaiting?: boolean;
  /**
   * Surrounds the tries. Each call of `next` makes one, and gives up any earlier one. It answers by
   * promise if the threading policy waits. Return what the last call gave, or throw. If the signal
   * given to `next` aborts, that try fails at once with its reason; a late result is disposed.
   */
  run(
    next: (signal?: AbortSignal) => Provision | Promise<Provision>,
    slot: Slot,
    context: PolicyContext,
  ): Provision | Promise<Provision>;
  /** Called before each creation, perhaps more than once. Throw to refuse the call with no try. */
  beforeCreate?(slot: Slot): void;
  /** Called once, where the singleton is defined. Returns the policy to use for that definition. */
  forDefinition?(): AttemptPolicy;
}

/** One policy for each axis. */
export interface Axes {
  /** When the instance may be created. Default: `creation.lazy`. */
  creation: CreationPolicy;
  /** How long it lives. Default: `lifetime.automatic`. */
  lifetime: LifetimePolicy;
  /** How callers reach it. Default: `threading.single`. */
  threading: ThreadingPolicy<boolean, TypeMap, TypeMap>;
  /** What a second `create()` does. Default: `doubleCreate.reuse`. */
  doubleCreate: DoubleCreatePolicy;
  /** What a second `destroy()` does. Default: `doubleDestroy.ignore`. */
  doubleDestroy: DoubleDestroyPolicy;
  /** What a use after destruction does. Default: `deadReference.fail`. */
  deadReference: DeadReferencePolicy;
  /** What callers get. Default: `access.direct`. */
  access: AccessPolicy<TypeMap, never>;
  /** Which definitions share the instance. Default: `scope.module`. */
  scope: ScopePolicy<true> | ScopePolicy;
}

/** A policy of the library: a `Kind` like any other, whose name an editor shows. */
export type BuiltIn<_Name extends string, Kind> = Kind & { readonly name?: string };
