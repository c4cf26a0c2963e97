/** How policies decide the type of a handle. */
import type { Patch } from "ts-toolbelt/out/Object/Patch.js";
import type { AccessPolicy, ThreadingPolicy } from "../core/contract/policies.js";
import type { AsyncHandle, SyncHandle } from "../core/contract/types.js";

/** The defaults of the two axes that change types. */
type Defaults = { threading: ThreadingPolicy<false>; access: AccessPolicy };

/** Those axes of `P`, with the default for each that is missing or `undefined`. */
type Merged<P> = Patch<Pick<P, keyof P & keyof Defaults>, Defaults, "flat", never, undefined>;

/** The policy that `P` has, or defaults to, on one of those axes. */
type PolicyOf<P, Axis extends keyof Defaults> =
  Merged<P> extends Partial<Record<Axis, infer Chosen>> ? NonNullable<Chosen> : never;

/** `T` under the type map that `Chosen` has as its `Member`, if it has one. */
type Apply<Chosen, Member extends string, T> = Member extends keyof Chosen
  ? NonNullable<Chosen[Member]> & { readonly instance: T } extends { result: infer Result }
    ? Result
    : T
  : T;

/** `T` as the access policy in `P` exposes it. */
type Exposed<T, P> = Apply<PolicyOf<P, "access">, "types", T>;

/** Whether the threading policy in `P` waits. */
export type Waits<P> =
  // By key: TypeScript 5.4 holds an inline policy's other members against `{ waits: infer Flag }`.
  PolicyOf<P, "threading"> extends infer Chosen
    ? "waits" extends keyof Chosen
      ? Chosen["waits"]
      : false
    : never;

/** What a lease on a `T` gives under the policies `P`. */
export type Leased<T, P> = Apply<PolicyOf<P, "threading">, "leaseTypes", Exposed<T, P>>;

/** What `get()` gives. */
export type Viewed<T, P> = Apply<PolicyOf<P, "threading">, "types", Exposed<T, P>>;

/** The handle for an instance `T` under the policies `P`. */
export type HandleFor<T, P, Args extends unknown[]> =
  Waits<P> extends infer Flag
    ? Flag extends true
      ? AsyncHandle<Leased<Awaited<T>, P>, Args, Viewed<Awaited<T>, P>>
      : SyncHandle<Leased<T, P>, Args, Viewed<T, P>>
    : never;
