/** How policies decide the type of a handle. */
import type { Patch } from "ts-toolbelt/out/Object/Patch.js";
import type { AccessPolicy, ThreadingPolicy } from "../contract/policies.js";
import type { AsyncHandle, Handle, Lease, LeaseOptions, SyncHandle } from "../contract/types.js";
import type { AsyncMethods } from "../policies/threading/method-view.js";

/** The defaults of the two axes that change types. */
type Defaults = { threading: ThreadingPolicy<false>; access: AccessPolicy };

/** Those axes of `P`, with the default for each that is missing or `undefined`. */
type Merged<P> = Patch<Pick<P, keyof P & keyof Defaults>, Defaults, "flat", never, undefined>;

/** The policy that `P` has, or defaults to, on one of those axes. */
type PolicyOf<P, Axis extends keyof Defaults> = unknown extends P
  ? Defaults[Axis]
  : P extends unknown
    ? Merged<P> extends Partial<Record<Axis, infer Chosen>>
      ? NonNullable<Chosen>
      : never
    : never;

/** `T` under the type map that `Chosen` has as its `Member`, if it has one. */
type Apply<Chosen, Member extends string, T> = Chosen extends unknown
  ? Member extends keyof Chosen
    ? NonNullable<Chosen[Member]> & { readonly instance: T } extends { result: infer Result }
      ? Result
      : unknown
    : T
  : never;

/** `T` as the access policy in `P` exposes it. */
type Exposed<T, P> = Apply<PolicyOf<P, "access">, "types", T>;

/** Whether the threading policy `Chosen` waits. */
// By key: TypeScript 5.4 holds an inline policy's other members against `{ waits: infer Flag }`.
type WaitsUnder<Chosen> = Chosen extends unknown
  ? "waits" extends keyof Chosen
    ? Chosen["waits"]
    : false
  : never;

/** Whether the threading policy in `P` waits: `boolean` if that is not known. */
export type Waits<P> = WaitsUnder<PolicyOf<P, "threading">>;

/** What a lease on a `T` gives under the policies `P`. */
export type Leased<T, P> = Apply<PolicyOf<P, "threading">, "leaseTypes", Exposed<T, P>>;

/** What `get()` gives. */
export type Viewed<T, P> = Apply<PolicyOf<P, "threading">, "types", Exposed<T, P>>;

/** One handle for each threading policy that `P` may have. */
type Handles<
  T,
  P,
  Args extends unknown[],
  Chosen = PolicyOf<P, "threading">,
> = Chosen extends unknown
  ? WaitsUnder<Chosen> extends infer Flag
    ? Flag extends true
      ? AsyncHandle<
          Apply<Chosen, "leaseTypes", Exposed<Awaited<T>, P>>,
          Args,
          Apply<Chosen, "types", Exposed<Awaited<T>, P>>
        >
      : SyncHandle<
          Apply<Chosen, "leaseTypes", Exposed<T, P>>,
          Args,
          Apply<Chosen, "types", Exposed<T, P>>
        >
    : never
  : never;

/**
 * Inside a wrapper the compiler puts the constraint of a generic `P` in its place, but leaves `Whole`
 * alone. So the handle is known there only if that constraint has a threading policy; if not, it
 * cannot rule out the branch with `AnyHandle`.
 */
type Resolved<T, P, Whole, Args extends unknown[]> = P extends { threading: unknown }
  ? Handles<T, P, Args>
  : [Whole] extends [never]
    ? AnyHandle
    : Handles<T, Whole, Args>;

/**
 * The handle that `singleton()` returns for the instance `T`, the policies `P` and the arguments
 * `Args` of `create`: a `SyncHandle` or an `AsyncHandle`, or their union if `P` leaves that open.
 */
export type HandleFor<T, P = unknown, Args extends unknown[] = []> =
  // A conditional type of its own keeps this name in a wrapper's declarations.
  [P] extends [never] ? never : Resolved<T, P, P, Args>;

/** What a lease may give where `get()` gives a `T`: under `threading.exclusive`, the instance behind it. */
type Behind<T> =
  T extends AsyncMethods<infer Instance> ? (unknown extends Instance ? T : T | Instance) : T;

/**
 * Any handle, synchronous or not, whose awaited `get()` is a `T`. `Held` is what its leases give; a
 * function that is generic in `T` and takes leases asks for an `AnyHandle<T, T>`.
 */
export interface AnyHandle<T = unknown, Held = Behind<T>> extends Handle<T> {
  /** The instance, or a promise of it. */
  readonly get: () => T | Promise<T>;
  /** A lease on the instance, or a promise of one. */
  readonly acquire: (options?: LeaseOptions) => Lease<Held> | Promise<Lease<Held>>;
  /** Runs `use` under a lease, held until its result settles. */
  readonly with: <R>(
    use: (instance: Held) => R,
    options?: LeaseOptions,
  ) => (R extends PromiseLike<infer Value> ? Promise<Value> : R) | Promise<Awaited<R>>;
}

/** One singleton: a handle, or a class that extends `Singleton()`. */
export type HandleOrClass = Pick<Handle, "name" | "state"> & { keepAlive(): unknown };

/** The type of the instance behind a handle or a class, or `Otherwise` if its type does not tell. */
export type InstanceOf<Target, Otherwise = never> = Target extends {
  prototype: infer Instance;
  name: string;
  apply: unknown;
}
  ? Instance
  : Target extends { acquire(): Lease<infer Instance> | Promise<Lease<infer Instance>> }
    ? Instance
    : Otherwise;
