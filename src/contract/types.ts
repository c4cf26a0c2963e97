/// <reference lib="esnext.disposable" preserve="true" />

/** Where a singleton is in its life. */
export type State = "virgin" | "creating" | "active" | "destroying" | "destroyed";

/** What every creation is told. `create` itself gets an `InstanceContext`. */
export interface CreateContext {
  /** Aborts when the creation is abandoned, and never for a live instance. */
  readonly signal: AbortSignal;
}

/**
 * The first argument of `create`. Each member belongs to this one instance, works detached, and does
 * nothing once the instance has gone. Its timers keep no process running.
 */
export interface InstanceContext extends CreateContext {
  /** Aborts when the instance stops giving leases, before the open ones are awaited. */
  readonly closing: AbortSignal;
  /** Runs `cleanup` after the disposer, or if `create` fails or is abandoned. Last added first. */
  readonly defer: (cleanup: () => unknown) => void;
  /** Says that this instance is broken. It ignores its arguments, so it can be an event listener. */
  readonly invalidate: () => void;
  /** Invalidates the instance `ms` from now. It is not given out after that, even if timers lag. */
  readonly expireIn: (ms: number) => void;
  /** Refreshes the instance `ms` from now. A failure goes to `observe()` listeners or stderr. */
  readonly refreshIn: (ms: number) => void;
}

/** Holds off teardown until it is released. */
export interface Lease<T> {
  /** The instance. */
  readonly value: T;
  /** Gives the lease back. A second or late call does nothing. */
  readonly release: () => void;
  /** `release()`, for `using`. */
  [Symbol.dispose](): void;
}

/** Limits on the wait for a lease. */
export interface LeaseOptions {
  /** Ends the wait with the signal's reason. It has no effect on a lease already given. */
  signal?: AbortSignal | undefined;
  /** Ends the wait with `TIMEOUT`. Default: no limit, except where the threading policy has one. */
  timeoutMs?: number | undefined;
}

/** Limits on a teardown. */
export interface TeardownOptions {
  /** The limit of each wait (creation, leases, disposer). Default 5000; `Infinity` for none. */
  timeoutMs?: number | undefined;
}

/** The options of `start()`. */
export interface StartOptions {
  /** After the first failure, begins no further creation. Those under way still settle. */
  bail?: boolean | undefined;
}

/** The options of `shutdown()`. */
export interface ShutdownOptions extends TeardownOptions {
  /** A limit on the whole. After it, the remaining disposers are started but not awaited. */
  deadlineMs?: number | undefined;
  /** Whether instances of one longevity with no live dependent are disposed together. */
  concurrent?: boolean | undefined;
}

/** What all handles have, whatever their policies. */
export interface Handle<View = unknown> {
  /** The singleton's name; a generated one if it was given none. */
  readonly name: string;
  /** Where the singleton is in its life. */
  readonly state: State;
  /** The instance, or `undefined` if there is none. Never creates. */
  readonly peek: () => View | undefined;
  /** Disposes the live dependents, then this singleton. */
  readonly destroy: (options?: TeardownOptions) => Promise<void>;
  /** Holds off teardown as a lease does, but creates nothing and takes no lock. */
  readonly keepAlive: () => Lease<undefined>;
}

/** The handle of a singleton whose threading policy does not wait. */
export interface SyncHandle<T, Args extends unknown[] = [], View = T> extends Handle<View> {
  /** The instance, created if the creation policy allows. */
  readonly get: () => View;
  /** Creates the instance now. The arguments are kept for later rebuilds. */
  readonly create: (...args: Args) => View;
  /** A lease on the instance, which teardown waits for. */
  readonly acquire: (options?: LeaseOptions) => Lease<T>;
  /** Runs `use` under a lease, held until its result settles. */
  readonly with: <R>(
    use: (instance: T) => R,
    options?: LeaseOptions,
  ) => R extends PromiseLike<infer Value> ? Promise<Value> : R;
}

/** The handle of a singleton whose threading policy waits. */
export interface AsyncHandle<T, Args extends unknown[] = [], View = T> extends Handle<View> {
  /** The instance, created if the creation policy allows. Concurrent callers share one creation. */
  readonly get: () => Promise<View>;
  /** Creates the instance now. The arguments are kept for later rebuilds. */
  readonly create: (...args: Args) => Promise<View>;
  /** A lease on the instance, which teardown waits for. */
  readonly acquire: (options?: LeaseOptions) => Promise<Lease<T>>;
  /** Runs `use` under a lease, held until its result settles. */
  readonly with: <R>(use: (instance: T) => R, options?: LeaseOptions) => Promise<Awaited<R>>;
}

/** What `observe()` reports. `durationMs` is how long the `create` or the disposer ran. */
export type SingletonEvent =
  | { readonly type: "created"; readonly singleton: string; readonly durationMs: number }
  | {
      readonly type: "disposed";
      readonly singleton: string;
      readonly durationMs: number;
      /** Why it went. The library always gives it. `"invalidated"` includes expiry. */
      readonly reason?:
        | "shutdown"
        | "destroyed"
        | "idle"
        | "invalidated"
        | "replaced"
        | "abandoned"
        | "reset"
        | "dependency";
      /** With `"dependency"`: the name of the singleton that the teardown began with. */
      readonly because?: string;
    }
  | {
      readonly type: "failed";
      readonly singleton: string;
      readonly durationMs: number;
      /** What failed: `create`, a step of teardown, or a policy's own work (0 ms). */
      readonly during: "creation" | "teardown" | "policy";
      readonly error: unknown;
    };

/** One singleton in a result of `inspect()`. */
export interface SingletonInfo {
  /** Unique in the realm, which a name need not be. */
  readonly id: number;
  /** Its name. */
  readonly name: string;
  /** Its state. */
  readonly state: State;
  /** The policy of each axis, as text: `{ lifetime: "longevity(10)", … }`. */
  readonly policies: Readonly<Record<string, string>>;
  /** What it depends on, declared or discovered. */
  readonly dependencies: readonly { readonly id: number; readonly name: string }[];
  /** How many leases and `keepAlive()` holds are out. */
  readonly leases: number;
  /** How long `create` took for the current instance; `null` without one. */
  readonly creationMs: number | null;
  /** The replaced instances that are yet to be disposed, oldest first. Absent if there are none. */
  readonly draining?: readonly { readonly leases: number }[];
  /** How its last creation failed, until one succeeds. `at` is as `Date.now()`. */
  readonly failure?: { readonly message: string; readonly code?: string; readonly at: number };
}

/** A registry at one moment, as plain data. */
export interface Inspection {
  /** Its live, eager, realm-wide, overridden, kept-alive and failed singletons, and all they depend on. */
  readonly singletons: readonly SingletonInfo[];
  /** The names of the instances that `shutdown()` would dispose now, in that order. */
  readonly shutdownOrder: readonly string[];
}

/** A set of singletons that start and shut down together. */
export interface Registry {
  /** Creates the eager singletons, independent ones concurrently. */
  readonly start: ((options: StartOptions) => Promise<void>) & (() => Promise<void>);
  /** Disposes every instance, dependents first. */
  readonly shutdown: (options?: ShutdownOptions) => Promise<void>;
  /** Describes the singletons and their shutdown order. */
  readonly inspect: () => Inspection;
  /** Reports creations, disposals and failures to `listener`, until the result is called. */
  readonly observe: (listener: (event: SingletonEvent) => unknown) => () => void;
  /** `shutdown()`, for `await using`. */
  [Symbol.asyncDispose](): Promise<void>;
}
