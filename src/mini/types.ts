/** The types of the main entry, less what `/mini` leaves out. */
import type { Axes, BuiltIn } from "../contract/policies.js";
import type * as Main from "../contract/types.js";
import type { HandleFor as MainHandleFor } from "../types/handles.js";
import type {
  Created,
  Details,
  Inferring,
  CategoryOptions as MainCategoryOptions,
  Mistake,
  Policies,
  SingletonChecks,
} from "../types/options.js";

/** The first argument of `create`. Each member belongs to this one instance, and works detached. */
export interface InstanceContext extends Pick<Main.InstanceContext, "signal" | "invalidate"> {}

/** What can end the wait for a lease. */
export interface LeaseOptions extends Pick<Main.LeaseOptions, "signal"> {}

/** What all handles have, whatever their policies. */
export interface Handle<View = unknown> extends Pick<Main.Handle<View>, "name" | "state" | "peek"> {
  /** Waits for the leases, and disposes the instance. */
  readonly destroy: () => Promise<void>;
}

/** The handle of a singleton whose threading policy does not wait. */
export interface SyncHandle<T, Args extends unknown[] = [], View = T>
  extends Handle<View>,
    Pick<Main.SyncHandle<T, Args, View>, "get" | "create"> {
  /** A lease on the instance, which teardown waits for. */
  readonly acquire: (options?: LeaseOptions) => Main.Lease<T>;
  /** Runs `use` under a lease, held until its result settles. */
  readonly with: <R>(
    use: (instance: T) => R,
    options?: LeaseOptions,
  ) => R extends PromiseLike<infer Value> ? Promise<Value> : R;
}

/** The handle of a singleton whose threading policy waits. */
export interface AsyncHandle<T, Args extends unknown[] = [], View = T>
  extends Handle<View>,
    Pick<Main.AsyncHandle<T, Args, View>, "get" | "create"> {
  /** A lease on the instance, which teardown waits for. */
  readonly acquire: (options?: LeaseOptions) => Promise<Main.Lease<T>>;
  /** Runs `use` under a lease, held until its result settles. */
  readonly with: <R>(use: (instance: T) => R, options?: LeaseOptions) => Promise<Awaited<R>>;
}

/** The handle of `/mini` that stands for one of the main entry. */
type Lesser<Full> =
  Full extends Main.AsyncHandle<infer T, infer Args, infer View>
    ? AsyncHandle<T, Args, View>
    : Full extends Main.SyncHandle<infer T, infer Args, infer View>
      ? SyncHandle<T, Args, View>
      : Handle;

/** The handle that `singleton()` returns for the instance `T`, the policies `P` and the arguments `Args`. */
export type HandleFor<T, P = unknown, Args extends unknown[] = []> = Lesser<
  MainHandleFor<T, P, Args>
>;

/** A handle, unless it is one of the main entry. */
export type OwnHandle = Handle & {
  readonly keepAlive?: Mistake<"this handle is from policy-singleton: import this function from there">;
};

/** For an option or a policy that `/mini` cannot honour. */
type MainRemedy = "policy-singleton/mini lacks this: import from policy-singleton";

/** The names of the built-in policies that need the main entry. */
type MainPolicy = "eager" | "longevity" | "exclusive" | "forwarding" | "callable" | "requestBound";

/** What tells the types of `shared` and of the elections, which have no such name. */
type AmongMany = { axis: "threading"; needsName: true } & ({ with: unknown } | { overlaps: false });

/** Whether the policy `Chosen` needs the main entry, as far as its type tells. */
type NeedsMain<Chosen> = unknown extends Chosen
  ? false
  : Chosen extends { eager: true } | { standIn: unknown } | AmongMany
    ? true
    : Chosen extends BuiltIn<infer Name, infer _Kind>
      ? Name extends MainPolicy
        ? true
        : false
      : false;

/** Refuses the options and the policies in `P` that need the main entry. */
type Honoured<P> = (P extends unknown
  ? {
      checks: {
        [K in keyof P as true extends (K extends keyof Axes ? NeedsMain<P[K]> : false)
          ? K
          : never]: Mistake<MainRemedy>;
      };
    }
  : never)["checks"] & {
  readonly [K in Exclude<keyof Policies, keyof Axes> | "dependsOn"]?: Mistake<MainRemedy>;
};

/** The options of `singleton()`, for the instance `T`, the policies `P` and the arguments `Args`. */
export type SingletonOptions<T, P = unknown, Args extends unknown[] = []> = Inferring<P> &
  Pick<Policies, keyof Axes> &
  Omit<Details<T>, "dependsOn"> & {
    /** Builds the instance. What it throws reaches the caller, and the next call tries again. */
    readonly create: (context: InstanceContext, ...args: Args) => Created<T>;
  } & NoInfer<SingletonChecks<T, P, Args> & Honoured<P>>;

/** The argument of `category()`. */
export type CategoryOptions<P> = MainCategoryOptions<P> & NoInfer<Honoured<P>>;
