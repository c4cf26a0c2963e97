/**
 * What the copies of the library in a realm know of each other. The first copy that is used publishes
 * its engine, and all copies call that one. This is a format: a later version only adds to it, and
 * raises `level` when it does.
 */
import type { SingletonError } from "./errors.js";
import type { AttemptPolicy, Axes, Operations, ReplacementPolicy, Slot } from "./policies.js";
import type { ShutdownOptions, SingletonEvent } from "./types.js";

/** The key of the engine on `globalThis`, and of what only the engine reads on a handle or registry. */
export const engineKey: unique symbol = /* @__PURE__ */ Symbol.for("policy-singleton.engine");

/** A registry, as only the engine can read it. It also serves as the `registry` option. */
export interface RegistryToken {
  readonly [engineKey]?: unknown;
}

/** The options of one definition, checked and with the defaults filled in. Spread it to vary it. */
export interface Settings extends Axes {
  name: string | undefined;
  create: (context: unknown, ...args: unknown[]) => unknown;
  dispose: ((instance: unknown) => unknown) | string | undefined;
  dependsOn: unknown;
  registry: RegistryToken;
  teardownTimeoutMs: number | undefined;
  replacement: ReplacementPolicy;
  attempt: readonly AttemptPolicy[];
  /** Stands for a family: it is never created, and shutdown takes its dependents before the members. */
  isFamily?: boolean;
  /** The family that this is a member of. A member is never left destroyed. */
  family?: Slot;
  /** Hears that a node has entered a phase. It may throw to refuse a creation before it begins. */
  track?(id: number, phase: "creating" | "disposing" | "over"): void;
  /** The nodes whose end a creation waits for before its `create`, for the check for deadlocks. */
  awaitedBy?(id: number): ReadonlySet<number> | undefined;
}

/** An instance, or a fake in its place. */
export interface Instance {
  /** As `create` returned it. */
  readonly value: unknown;
  /** As the access policy exposes it. */
  readonly view: unknown;
}

/** One singleton at one moment. */
export interface Sighting {
  readonly id: number;
  /** Those of the newest definition. */
  readonly settings: Settings;
  /** The slot's operations, as the threading policy wraps them. */
  readonly operations: Operations;
  /** Whether `start()` creates it. */
  readonly eager: boolean;
  /** The overrides, newest last. */
  readonly fakes: readonly Instance[];
  /** How many `keepAlive()` holds are out. */
  readonly holds: number;
  /** Whether calls wait for their turn, or a teardown would make them wait. */
  readonly queued: boolean;
  /** Its nodes in the graph: the current one first, and the replaced ones last. */
  readonly nodes: readonly NodeSighting[];
  /** Since level 2: how its last creation failed, if none has succeeded since. */
  readonly failure?: Failure | undefined;
}

/** What a creation threw, and when by `Date.now()`. */
export interface Failure {
  readonly error: unknown;
  readonly at: number;
}

/** One node of the graph at one moment: an instance, or the place of the next one. */
export interface NodeSighting {
  readonly id: number;
  readonly settings: Settings;
  readonly phase: "unborn" | "creating" | "live" | "disposing" | "over";
  /** Whether it has made way for another: it drains, or is a try that was given up. */
  readonly aside: boolean;
  /** Of those with one longevity, a teardown takes the highest first. */
  readonly order: number;
  readonly leases: number;
  readonly creationMs: number | undefined;
  /** The nodes that it uses and that use it, each as its singleton and its id. */
  readonly needs: readonly (readonly [Slot, number])[];
  readonly users: readonly (readonly [Slot, number])[];
}

/** What `start()` leaves with a registry until its shutdown. */
export interface Startup {
  /** An eager singleton has lost its instance to a replacement: of one that was `broken`, or not. */
  rebuild(slot: Slot, broken: boolean): void;
  /** Its `destroy()` was called, so it is not to come back. */
  cancel(slot: Slot): void;
  /** Shutdown or `resetAll()` has begun. */
  stop(): void;
  stopped: boolean;
}

/** Calls `expire` after `ms`, perhaps with a remedy for the `TIMEOUT`. Returns what cancels it. */
export type Timer = (ms: number, expire: (remedy?: string) => void) => () => void;

export interface Engine {
  /** The version of the package, for messages. */
  readonly version: string;
  /** Counts the additions to this interface, to the options and to the policy interfaces. */
  readonly level: number;
  /** The default registry. */
  readonly registry: RegistryToken;
  /** The handle of each class. */
  readonly classes: WeakMap<object, object>;
  /** State of the optional features that is one for the realm, each under a key of its own. */
  readonly shared: Map<string, unknown>;

  /** Checks the options of `singleton()`. `version` is the caller's. */
  resolve(options: unknown, version: string): Settings;
  /** Checks the options of `category()`. */
  checkCategory(options: object, version: string): void;
  /** Returns a handle. With `redefined`, it is that singleton's newest definition. */
  define(settings: Settings, redefined?: Slot): object;
  /** The slot behind `handle`, which `singleton` was given as its `option`. */
  slotOf(handle: unknown, singleton: string, option: string): Slot;
  /** Keeps `start()` from creating it, until it is defined again. */
  forget(slot: Slot): void;
  /**
   * Passes on the failure of a call that the library made, unless observers have heard of it.
   * Returns whether the error is that of using a destroyed singleton.
   */
  report(slot: Slot, error: unknown): boolean;

  /** The singletons that the registry holds. */
  members(registry: RegistryToken): Slot[];
  look(slot: Slot): Sighting;
  /** What each of `roots` declares, and so on, dependencies first. Throws on a cycle. */
  declarations(roots: Slot[]): [Slot, Slot[]][];
  /** What its newest definition declares. */
  declared(slot: Slot): Slot[];

  newRegistry(): RegistryToken;
  /** The token of `registry`, which `singleton` was given, or else of the default one. */
  registryOf(registry: unknown, singleton: string): RegistryToken;
  observe(registry: RegistryToken, listener: (event: SingletonEvent) => unknown): () => void;
  /** The registry's start-up, which is `fresh` if it has none. */
  start(registry: RegistryToken, fresh: Startup): Startup;
  shutdown(registry: RegistryToken, options?: ShutdownOptions): Promise<void>;
  /** Aborted by `shutdown`, or earlier by whoever knows that it is coming. */
  shutdownController(registry: RegistryToken): AbortController;
  disposeAtExit(enabled: boolean): void;

  setFakes(slot: Slot, fakes: readonly Instance[]): void;
  /** Disposes the dependents, and calls `done` before any of them can be rebuilt. */
  resetDependents(slot: Slot, done: (errors: SingletonError[]) => void): void;
  /** Disposes everything, and leaves the registry as if nothing had been used. Gives the failures. */
  resetAll(registry: RegistryToken, timer?: Timer): Promise<SingletonError[]>;

  // Since level 2, which also knows the policy members `keepsArguments` and `countsDeclared`.

  /** Each hears of a singleton whose state or instance may have changed. With none, any may have. */
  readonly watchers: Set<(slot?: Slot) => void>;
  /** Runs `code` as part of no `create` or disposer. */
  untracked<Result>(code: () => Result): Result;
  /** The singletons of the registry whose last creation failed. */
  failed(registry: RegistryToken): Slot[];
}
