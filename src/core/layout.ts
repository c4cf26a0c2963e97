/**
 * The state that all copies of the library in a realm work on together. It is a format: a change
 * that an older copy would misread needs a new `layoutVersion` in realm.ts.
 */
import type { AsyncContext } from "../platform/async-context.js";
import type { SingletonError } from "./contract/errors.js";
import type { Axes, Operations, Slot } from "./contract/policies.js";
import type { SingletonEvent } from "./contract/types.js";

export interface Realm {
  readonly layout: number;
  /** The default registry. */
  readonly registry: RegistryState;
  /** The cells of realm-wide singletons, by their scope's key. */
  readonly cells: Map<unknown, Cell>;
  /** The handle of each class. */
  readonly classes: WeakMap<object, object>;
  /** The warm cells that rely on being cooled before any `create` runs. */
  readonly warmed: Set<Cell>;
  /** The source of ids, epochs and creation order. */
  counter: number;
  /** How many pieces of user code are running whose `get()` calls must be attributed to them. */
  watched: number;
  /** How many of those are followed across awaits. The async context is on only while above 0. */
  followed: number;
  /** How many frames are on the call stack. */
  depth: number;
  /** The innermost of those frames; `null` for code that belongs to no singleton. */
  frame: Frame | null | undefined;
  context: AsyncContext<Frame | null> | undefined;
  /** Idle cells whose lifetime policies are yet to hear of it; present while they are being told. */
  idle?: Cell[] | undefined;
  /** Set by `disposeAtExit(false)`. */
  exitDisabled?: boolean;
  /** Removes the exit hooks; present while they are installed. */
  unhookExit?: (() => void) | undefined;
  /** The same for the listeners of `shutdownOnSignals()`. */
  unhookSignals?: (() => void) | undefined;
}

export interface RegistryState {
  /** The lives that are not over, in no order. An array, as a set would slow each creation by a sixth. */
  readonly lives: Life[];
  /** The cells held even without a life: eager, realm-wide, overridden or kept alive. */
  readonly cells: Set<Cell>;
  readonly listeners: Set<(event: SingletonEvent) => unknown>;
  /** The teardowns of the whole registry that are under way. */
  readonly runs: Set<Run>;
  /** Changed by `resetAll()`, which so reaches the cells that the registry does not hold. */
  epoch: number;
  closed: boolean;
  /** The `shutdown()` that overlapping calls share. */
  shutdown?: Promise<void> | undefined;
  /** Called when an instance appears that shutdown would have to dispose. */
  onDisposable?: () => void;
}

/** The options of one `singleton()` call, checked and with the defaults filled in. */
export interface Definition extends Axes {
  name: string | undefined;
  create: (context: unknown, ...args: unknown[]) => unknown;
  dispose: ((instance: unknown) => unknown) | undefined;
  dependsOn: unknown;
  registry: RegistryState;
}

/** One singleton: the place where its instances live, one after another. */
export interface Cell {
  readonly id: number;
  /** The newest definition. The current instance keeps the one that made it. */
  definition: Definition;
  slot: Slot;
  /** The slot, as the threading policy wraps it. */
  operations: Operations;
  /** What `get()` returns, while it has nothing else to do; otherwise `undefined`. */
  warm: unknown;
  life: Life | undefined;
  /** The singleton is destroyed while this is its registry's epoch. */
  destroyedIn: number;
  /** A bare `get()` gave a stand-in, which pins the next instance while this is the epoch. */
  pinnedIn: number;
  /** The arguments of the last `create()` that succeeded, valid in that epoch. */
  kept: { readonly args: unknown[]; epoch: number } | undefined;
  /** Present exactly while the cell is in the graph: it has a life, a hold, or a dependent in it. */
  declared: ReadonlySet<Cell> | undefined;
  /** Its edges, declared and discovered. `dependents` is the mirror image. */
  needs: Set<Cell> | undefined;
  dependents: Set<Cell> | undefined;
  /** The leases and holds that are out. Dropping the set is how teardown voids them. */
  leases: Set<unknown> | undefined;
  /** The teardowns that have yet to get past this cell. */
  runs: Set<Run> | undefined;
  /** A teardown has got past it, and may still be at work on what it needs. */
  passed: boolean;
  queue: Queue | undefined;
  /** The overrides, newest last. */
  fakes: Instance[] | undefined;
  memos: Map<string | symbol, unknown> | undefined;
}

/** One instance, from the start of its creation to the end of its disposal. */
export interface Life {
  readonly cell: Cell;
  readonly definition: Definition;
  /** Present if `create(...args)` asked for it, now or earlier. */
  readonly args: unknown[] | undefined;
  /** Its place in its registry's `lives`. */
  index: number;
  stage: Stage;
  /** Its teardown has begun. */
  closing: boolean;
  /** Its end leaves the singleton destroyed rather than virgin. */
  final: boolean;
  /** Why its creation was abandoned. Nobody is given such an instance. */
  abandoned: SingletonError | undefined;
  /** A bare `get()` has handed it out, so it is never idle. */
  pinned: boolean;
  /** Withdraws the notice to the lifetime policy that it is idle. */
  cancelIdle: (() => void) | undefined;
  /** The `destroy()` that later calls join. */
  destruction?: Promise<void>;
}

/** What a failure is put down to: a life, or a cell under its newest definition. */
export type Subject = Pick<Life, "cell" | "definition">;

export type Stage = Creating | Live | Disposing | { readonly phase: "over" };

/** A stage in which user code runs. It is current while its life is still in it. */
export type Frame = Creating | Disposing;

export interface Creating {
  readonly phase: "creating";
  readonly life: Life;
  startedAt: number;
  followed: boolean;
  /** Made when `context.signal` is first read. */
  controller: AbortController | undefined;
  waiters: Set<Task> | undefined;
  /** The instances that it has been given. */
  given?: Set<Life>;
  /** A caller gave up, so the instance may be idle from the start. */
  deserted?: boolean;
}

export interface Instance {
  /** As `create` returned it. */
  readonly value: unknown;
  /** As the access policy exposes it. */
  readonly view: unknown;
}

export interface Live extends Instance {
  readonly phase: "live";
  readonly dispose: (() => unknown) | undefined;
  /** Higher for an instance whose creation ended later. */
  readonly order: number;
  readonly creationMs: number;
  listeners?: (() => void)[];
}

export interface Disposing {
  readonly phase: "disposing";
  readonly life: Life;
  followed: boolean;
}

/** The operations on one cell that wait their turn, in call order. */
export interface Queue {
  readonly tasks: Set<Task>;
  draining: boolean;
  /** How many of the tasks are `destroy()` calls. */
  destroys: number;
  /** The teardown that keeps this dependent from being rebuilt on an instance about to go. */
  heldBy: Run | undefined;
}

export interface Task {
  /** Takes effect if it can. `false` keeps its place at the head of the queue. */
  attempt(): boolean;
  reject(error: unknown): void;
  /** For a task that waits on a creation: takes the result. */
  deliver?(life: Life): void;
  /** For the same: hears that the creation was abandoned. `true` asks for a new turn. */
  abandon?(error: SingletonError, retry: boolean): boolean;
}

/** One teardown under way. */
export interface Run {
  /** Where its failures go, if it has a caller. */
  readonly errors: SingletonError[] | undefined;
  /** The life that it is working on. */
  current: Life | undefined;
  /** Takes in a cell that has got a new life. Throws to cut off endless revival. */
  admit(cell: Cell): void;
  /** Hears of an edge to one of its cells, before it is made. Throws as `admit` does. */
  link(from: Cell, to: Cell): void;
  unlink(from: Cell, to: Cell): void;
  /** Hears that one of its cells has changed, and will look at it when it next goes on. */
  offer(cell: Cell): void;
  /** The same, and goes on now if it can. */
  wake(cell: Cell): void;
}
