/** The options of a definition, as the compiler checks them. */
import type { AttemptPolicy, Axes, ReplacementPolicy, Unchanged } from "../contract/policies.js";
import type { Handle, InstanceContext, Registry } from "../contract/types.js";
import type { HandleOrClass, Waits } from "./handles.js";

/** No value has this type, so the compiler shows `Remedy` to whoever is asked for one. */
export interface Mistake<Remedy extends string> {
  /** What to change. */
  readonly mistake: Remedy;
}

/** What each axis takes as an option. */
interface Choices extends Omit<Axes, "replacement" | "attempt"> {
  /** How one instance follows another. Default: `replacement.sequential`. */
  replacement: ReplacementPolicy;
  /** How each creation is tried: one policy or a list, outermost first. Default: one plain try. */
  // The empty tuple makes the compiler keep the type of each member of a list.
  attempt: AttemptPolicy | readonly AttemptPolicy[] | readonly [];
}

/** The type maps of a policy that could be any: nothing is known of what it gives callers. */
interface UnknownMaps {
  /** Some type map, or none. */
  readonly types?: unknown;
  /** Some type map, or none. */
  readonly leaseTypes?: unknown;
}

/** Any of the axes, a registry and a time limit: what a category holds. */
export type Policies = {
  // Without the type maps: TypeScript 5.4 recurses endlessly on an intersection of two of them.
  readonly [Axis in keyof Choices]?:
    | (Axis extends "threading" | "access"
        ? Omit<Choices[Axis], keyof UnknownMaps> & UnknownMaps
        : Choices[Axis])
    | undefined;
} & {
  /** From `createRegistry()`. Default: the one that all copies of the library in this realm share. */
  readonly registry?: Registry | undefined;
  /** The limit of each wait in this singleton's teardown, in place of the teardown's `timeoutMs`. */
  readonly teardownTimeoutMs?: number | undefined;
};

/** What a singleton can depend on: a handle, a class that extends `Singleton()`, or a `keyed()` family. */
export type Dependency = HandleOrClass | { (key: never): Handle; keys(): unknown };

/** For an instance or a forwarding proxy in `dependsOn`. */
type DependencyRemedy = "dependsOn takes handles: pass the handle itself, not what its get() gives";

/** The methods of `T` that need no argument; any, while `T` is not known. A generic `T` has its constraint's. */
type Methods<T> = T extends unknown
  ? unknown extends T
    ? Record<string, unknown>
    : { [K in keyof T & string as T[K] extends () => unknown ? K : never]: unknown }
  : never;

/** What `dispose` may name. */
export type MethodName<T> = keyof Methods<T> & string;

/** For a name in `dispose` that the instance cannot answer to. */
export type DisposeRemedy =
  "dispose takes a function, or the name of a method that needs no argument";

/** The options that describe one singleton, apart from `create`. */
export interface Details<T> {
  /** For messages, and the key wherever an instance is shared. */
  readonly name?: string | undefined;
  /**
   * Disposes the instance: a function, or the name of a method that needs no argument. Default: its
   * own disposer; a Node writable is ended and flushed.
   */
  readonly dispose?: ((instance: T) => unknown) | NoInfer<MethodName<T>> | undefined;
  /** Singletons to keep alive for this one. They are not created for it. */
  readonly dependsOn?:
    | readonly (Dependency | Mistake<DependencyRemedy>)[]
    | (() => readonly (Dependency | Mistake<DependencyRemedy>)[])
    | undefined;
}

/** The members through which a threading or access policy decides types. */
type Typing = "waits" | keyof UnknownMaps;

/** The policies that give the same types as `Chosen`. */
type Alike<Chosen> = Chosen extends object
  ? {
      // Not a bare `Mistake`: whoever reads these options still finds the types of `Chosen`.
      [K in keyof Chosen as K & Typing]: Chosen[K] | (Mistake<DifferRemedy> & Chosen[K]);
    } & Pick<Chosen, keyof Chosen & "axis">
  : Chosen;

/** For a policy that gives other types than the one in the type argument. */
type DifferRemedy = "this policy changes the types: make the type argument agree, or drop it";

/** What the option `K` takes where `P` has `Chosen`: any other value that changes no type. */
type InPlaceOf<K, Chosen> = K extends "threading" | "access" ? Alike<Chosen> : unknown;

/**
 * What the options must be, given `P`: a `Mistake` for each member that is neither a policy nor in `Others`.
 * A member is `unknown` in the compiler's first pass if it holds a function without annotations.
 */
export type Checked<P, Others> = {
  [K in keyof P]: K extends keyof Choices
    ? P[K] extends Policies[K]
      ? InPlaceOf<K, P[K]>
      : unknown extends P[K]
        ? P[K]
        : K extends "attempt"
          ? CheckedList<P[K]>
          : Mistake<PolicyRemedy<K, P[K]>>
    : K extends Others
      ? P[K]
      : K extends keyof Policies
        ? unknown
        : Mistake<`"${K & string}" is not an option here: ${OptionRemedy<P[K]>}`>;
};

/** What to tell a user who gave `Given` under a name that is no option. */
type OptionRemedy<Given> = [Extract<Given[keyof Given & keyof Choices], object>] extends [never]
  ? "check its spelling, or remove it"
  : "if it is a category, spread it with three dots";

/** `Given` as the `attempt` option, with a `Mistake` for each member that is no such policy. */
type CheckedList<Given> = Given extends readonly unknown[]
  ? {
      [I in keyof Given]: Given[I] extends AttemptPolicy
        ? Given[I]
        : unknown extends Given[I]
          ? Given[I]
          : Mistake<PolicyRemedy<"attempt", Given[I]>>;
    }
  : Mistake<PolicyRemedy<"attempt", Given>>;

/** What to tell a user who gave `Given` as the policy of `Axis`. */
type PolicyRemedy<Axis extends string, Given> = Given extends { axis: infer Other extends string }
  ? string extends Other
    ? `give this object its type where it is defined: ${Capitalize<Axis>}Policy`
    : Other extends Axis
      ? `this ${Axis} policy lacks a member that its interface requires`
      : `this is ${Article<Other>} policy: move it from ${Axis} to ${Other}`
  : Given extends string
    ? `a policy is an object, not a string: use a member of the ${Axis} export`
    : Given extends (...args: never) => unknown
      ? `this function makes ${Article<Axis>} policy: call it`
      : `${Axis} takes a policy: choose a member of the ${Axis} export`;

/** The name of an axis after "a" or "an". */
type Article<Axis extends string> = Axis extends `a${string}` ? `an ${Axis}` : `a ${Axis}`;

/** The axes of `P` whose policies need a name. A misspelt one is an `any` that only brackets keep from spreading. */
type NeedsName<P> = {
  [K in keyof P]-?: [P[K]] extends [{ needsName: true }]
    ? [unknown] extends [P[K]]
      ? never
      : K
    : never;
}[keyof P];

/** Asks for a name. Unless `P` has the `create`, it may be a type argument: `Uninferred` judges the scope. */
type Named<P> = [NeedsName<P>] extends ["create" extends keyof P ? never : "scope"]
  ? unknown
  : { readonly name: string | Mistake<NameRemedy> };

/** Gives the remedy for a wrong name in `dispose`. In `Details` it would show in the hover of a right one. */
type Disposal<T, P> = P extends { dispose: infer Name extends string }
  ? [Name] extends [MethodName<T>]
    ? unknown
    : { readonly dispose: Mistake<DisposeRemedy> | Details<T>["dispose"] }
  : unknown;

/** A string, like all remedies: the compiler would print an alias of a `Mistake` by its name. */
type NameRemedy = "add a name: it is the key under which the instance is shared";

/** For a `create` or a constructor that `get()` could not call. */
export type ArgumentsRemedy = "required arguments need creation: creation.explicit";

/** For a policy that an explicit type argument hides from the compiler. */
type RetypeRemedy =
  "this policy changes the types: drop the type argument, or add its type as a second one";

/** An access policy that can serve a `T`. */
type Serving<T> = { readonly expose: (instance: T, slot: never) => unknown };

/** For `attempt.timeout` or `attempt.retry` under a policy that does not wait. */
type WaitingRemedy = "this attempt policy has to wait: add threading: threading.async";

/** For `replacement.overlapping` under a policy such as `leader`. */
type OverlapRemedy =
  "this threading policy allows one instance at a time: use replacement.sequential";

/** Those of the attempt policies `Each` that are known to wait. */
type Waiting<Each> = [unknown] extends [Each] ? never : Extract<Each, { needsWaiting: true }>;

/** Refuses the policies in `P` that cannot work under its threading policy. */
type Pairing<P> = (P extends { attempt: infer Given }
  ? [Waiting<Given extends readonly (infer Each)[] ? Each : Given>] extends [never]
    ? unknown
    : true extends MayWait<P>
      ? unknown
      : { readonly attempt: Mistake<WaitingRemedy> }
  : unknown) &
  (P extends { replacement: { overlaps: true }; threading: { overlaps: false } }
    ? { readonly replacement: Mistake<OverlapRemedy> }
    : unknown);

/** What the policies in `P` ask of the other options, and of the instance once its type is known. */
export type Demands<T, P, Args> = Pairing<P> &
  Named<P> &
  Disposal<T, P> &
  ([] extends Args
    ? unknown
    : {
        readonly creation: { readonly explicit: true } | Mistake<ArgumentsRemedy>;
      }) &
  (P extends { access: { expose: (instance: infer Served, slot: never) => unknown } }
    ? [Served] extends [never]
      ? unknown
      : unknown extends T
        ? object
        : {
            readonly access: Serving<T> | Mistake<Extract<Served, string>>;
          }
    : unknown);

/** A policy that changes no type. */
type Plain = { readonly types?: Unchanged | Mistake<RetypeRemedy> };

/** An axis that `P` is silent on was not inferred, so it takes only policies that change no type. */
export type Uninferred<T, P> = ("threading" extends keyof P
  ? unknown
  : {
      readonly threading?: (Plain & { readonly waits: false | Mistake<RetypeRemedy> }) | undefined;
    }) &
  ("access" extends keyof P
    ? "create" extends keyof P
      ? unknown
      : { readonly access?: Serving<T> | P["access" & keyof P] }
    : { readonly access?: (Plain & Serving<T>) | undefined }) &
  ("create" extends keyof P
    ? unknown
    :
        | { readonly scope?: { readonly needsName: false } | Mistake<NameRemedy> | undefined }
        | { readonly name: string | Mistake<NameRemedy> });

/** For a `create` that returns a promise under a policy that does not wait. */
type AsyncRemedy = "an async create needs threading: threading.async";

/** The same where a type argument has turned inference off, so that the policy may well be there. */
type HiddenAsyncRemedy =
  "pass the policies' type as the second type argument: an async create needs threading: threading.async to be in that type";

/** Whether `create` may return a promise, as far as is known yet. */
type MayWait<P> = P extends { threading: infer Chosen }
  ? unknown extends Chosen
    ? true
    : Waits<P>
  : Waits<P>;

/** Whether the `create` in `P` returns a promise. The first test settles it for a generic result. */
type IsAsync<P> = P extends { create: (...args: never) => infer Result | { finally: infer Member } }
  ? unknown extends Member
    ? false
    : [Extract<Result, Promise<unknown>>] extends [never]
      ? false
      : true
  : false;

/** Refuses a `create` that returns a promise, unless the threading policy waits. */
export type Synchrony<T, P, Args extends unknown[]> =
  MayWait<P> extends true
    ? unknown
    : IsAsync<P> extends true
      ? { readonly create: Mistake<AsyncRemedy> }
      : {
          readonly create: (
            context: InstanceContext,
            ...args: Args
          ) => T | Mistake<"create" extends keyof P ? AsyncRemedy : HiddenAsyncRemedy>;
        };

/** `T` or a promise of it. `T` is not inferred through `then`, so another thenable is a `T` itself. */
export type Created<T> = T | (Omit<Promise<T>, "then"> & NoInfer<Promise<T>>);

/**
 * Infers `P`. The mapped type serves the compiler's first pass, which skips functions without
 * annotations. `P` itself keeps a wrapper's generic policies, of which that type sees nothing.
 */
type Sites<P> = P & { [K in keyof P]: P[K] };

/** Infers `P`, but asks only for its keys: the compiler also infers from a branch that it does not take. */
export type Inferring<P> = (keyof P extends never ? Sites<P> : { [K in keyof P]: unknown }) &
  NoInfer<WhileGeneric<P>>;

/** Lets a wrapper use its options as a `P`. `Keys` is `unknown` only while `P` is generic. */
type WhileGeneric<P> = (keyof P extends infer Keys
  ? { whole: unknown extends Keys ? P : unknown }
  : never)["whole"];

/** For a `create` that was written as if it had no context. */
type ContextRemedy = "the first parameter of create is the context: write (context, ...yours)";

/** Refuses a `create` whose first parameter cannot take the context. */
export type TakesContext<P> = P extends {
  create: (context: InstanceContext, ...rest: never[]) => unknown;
}
  ? unknown
  : P extends { create: (first: infer First, ...rest: never[]) => unknown }
    ? object extends First
      ? unknown
      : { readonly create: Mistake<ContextRemedy> }
    : unknown;

// Each of these three is an indexed access, so that a generic `P` is checked by its constraint.

/** All that can be wrong with the options of `singleton()`. */
export type SingletonChecks<T, P, Args extends unknown[]> = (P extends unknown
  ? {
      checks: Checked<P, keyof Details<T> | "create"> &
        TakesContext<P> &
        Synchrony<T, P, Args> &
        Demands<T, P, Args> &
        Uninferred<T, P>;
    }
  : never)["checks"];

/** All that can be wrong with the options of a class. */
type ClassChecks<T, P, Args> = (P extends unknown
  ? { checks: Checked<P, keyof Details<T>> & Demands<T, P, Args> & Uninferred<T, P> }
  : never)["checks"];

/** All that can be wrong with a category. */
type CategoryChecks<P> = (P extends unknown ? { checks: Checked<P, never> } : never)["checks"];

/**
 * The options of `singleton()`, for the instance `T`, the policies `P` and the arguments `Args` of
 * `create`. A function that takes them and returns a `HandleFor` keeps every type and check.
 */
export type SingletonOptions<T, P = unknown, Args extends unknown[] = []> = Inferring<P> &
  Policies &
  Details<T> & {
    /** Builds the instance. What it throws reaches the caller, and the next call tries again. */
    readonly create: (context: InstanceContext, ...args: Args) => Created<T>;
  } & NoInfer<SingletonChecks<T, P, Args>>;

/** The options of `singletonOf()` and `Singleton()`: those of `singleton()`, without `create`. */
export type ClassOptions<T, P, Args> = Inferring<P> &
  Policies &
  NoInfer<Details<T> & ClassChecks<T, P, Args>> & {
    // A literal here makes `P` keep the name that it is given, which `get()` checks against the class.
    readonly dispose?: "" | NonNullable<unknown> | undefined;
  };

/** The argument of `category()`. */
export type CategoryOptions<P> = Inferring<P> & Policies & NoInfer<CategoryChecks<P>>;

/** The class of `singletonOf()`. With no policies given, it is the class that has to complain. */
export type Adaptable<T, P, Args extends unknown[]> = (new (
  ...args: Args
) => T) &
  NoInfer<[] extends Args ? unknown : unknown extends P ? Mistake<ArgumentsRemedy> : unknown>;
