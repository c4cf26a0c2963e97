/** The types of classes that are singletons. */
import type { Lease, LeaseOptions, State, TeardownOptions } from "../contract/types.js";
import type { Leased, Viewed, Waits } from "./handles.js";
import type { ArgumentsRemedy, DisposeRemedy, MethodName, Mistake } from "./options.js";

/** A class, whether or not its constructor is public. */
export interface AnyClass {
  /** Carries the type of its instances. */
  readonly prototype: unknown;
}

/** The compiler cannot see the parameters of a private constructor. */
type ArgumentsOf<Class> = Class extends new (...args: infer Args) => unknown ? Args : unknown[];

/** `Class`, unless `P` names a disposer that it lacks. `Singleton()` itself cannot see the class. */
type Disposing<Class extends AnyClass, P> = Class &
  NoInfer<
    P extends { dispose: infer Name extends string }
      ? string extends Name
        ? unknown
        : Name extends MethodName<Class["prototype"]>
          ? unknown
          : Mistake<DisposeRemedy>
      : unknown
  >;

/** `Class`, unless it has to be created by `create(...args)` and `P` does not say so. */
type Gettable<Class extends AnyClass, P> = Disposing<Class, P> &
  NoInfer<
    [] extends ArgumentsOf<Class>
      ? unknown
      : P extends { creation: { explicit: true } }
        ? unknown
        : Mistake<ArgumentsRemedy>
  >;

/** `T`, or a promise of it if the threading policy in `P` waits. */
type Outcome<T, P, Flag = Waits<P>> = Flag extends true ? Promise<T> : T;

/** What `Singleton()` returns: a base class with a handle's members as its statics. */
export interface SingletonClass<P> {
  /** For subclasses only. A direct `new` throws `DIRECT_CONSTRUCTION`. */
  new (): object;
  /** Where this class's singleton is in its life. */
  readonly state: State;
  /** The instance, created if the creation policy allows. */
  get<Class extends AnyClass>(this: Gettable<Class, P>): Outcome<Viewed<Class["prototype"], P>, P>;
  /** The instance, or `undefined` if there is none. Never creates. */
  peek<Class extends AnyClass>(this: Class): Viewed<Class["prototype"], P> | undefined;
  /** Creates the instance now, passing `args` to the constructor. */
  create<Class extends AnyClass>(
    this: Disposing<Class, P>,
    ...args: ArgumentsOf<Class>
  ): Outcome<Viewed<Class["prototype"], P>, P>;
  /** Disposes the live dependents, then this singleton. */
  destroy(options?: TeardownOptions): Promise<void>;
  /** A lease on the instance, which teardown waits for. */
  acquire<Class extends AnyClass>(
    this: Gettable<Class, P>,
    options?: LeaseOptions,
  ): Outcome<Lease<Leased<Class["prototype"], P>>, P>;
  /** Runs `use` under a lease, held until its result settles. */
  with<Class extends AnyClass, R>(
    this: Gettable<Class, P>,
    use: (instance: Leased<Class["prototype"], P>) => R,
    options?: LeaseOptions,
  ): R extends PromiseLike<infer Value> ? Promise<Value> : Outcome<R, P>;
  /** Holds off teardown as a lease does, but creates nothing and takes no lock. */
  keepAlive(): Lease<undefined>;
}
