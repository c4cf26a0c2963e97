/** The core's records. They are private to the copy of the library whose engine the realm uses. */

import type { Failure, Instance, RegistryToken, Settings, Startup } from "../../contract/engine.js";
import type { SingletonError } from "../../contract/errors.js";
import type { Operations, Provision, Slot } from "../../contract/policies.js";
import type { InstanceContext, SingletonEvent } from "../../contract/types.js";
import type { Clock } from "../../platform/clock.js";
import type { Standing } from "./standing.js";

export interface RegistryState extends RegistryToken {
  /** The nodes that are born and not over, in no order. A set would slow each creation by a sixth. */
  readonly nodes: Node[];
  /** The cells held even without an instance: eager, realm-wide, overridden or kept alive. */
  readonly cells: Set<Cell>;
  readonly listeners: Set<(event: SingletonEvent) => unknown>;
  /** The teardowns of the whole registry that are under way. */
  readonly runs: Set<Run>;
  /** The cells that have had a failed creation since its last `resetAll()`. */
  failedCells?: Set<WeakRef<Cell>> | undefined;
  /** Changed by `resetAll()`, which so reaches the cells that the registry does not hold. */
  epoch: number;
  closed: boolean;
  startup?: Startup | undefined;
  /** The `shutdown()` that overlapping calls share. */
  shutdown?: Promise<void> | undefined;
  controller?: AbortController | undefined;
  /** Called when an instance appears that shutdown would have to dispose. */
  onDisposable?: () => void;
}

export interface Definition extends Settings {
  registry: RegistryState;
}

/** One singleton: the place where its instances live, one after another. */
export interface Cell {
  readonly id: number;
  /** The newest definition. An instance keeps the one that made it. */
  definition: Definition;
  slot: Slot;
  /** The slot, as the threading policy wraps it. */
  operations: Operations;
  /** The `get` of all its handles. */
  get: () => unknown;
  /** Sets what that returns with no check at all. See shortcuts.ts. */
  setWarm: (result: unknown) => void;
  /** What a `get()` from outside any `create` or disposer returns, if it has nothing else to do. */
  answer: unknown;
  /** Whether the realm holds it for as long as it has an instance. */
  readonly rooted: boolean;
  /** Whether its scope shares it under a key. */
  readonly shared: boolean;
  eager: boolean;
  /** The current instance, from the start of its creation until it is over or has been set aside. */
  life: Node | undefined;
  /** The node that comes after `life`: unborn, or an overlapping successor that is being created. */
  next: Node | undefined;
  /** The instances that have made way for another and are not over yet. */
  aside: Set<Node> | undefined;
  /** The draining instance that a proxy leads to while the next is being created. */
  bridge: Node | undefined;
  /** The singleton is destroyed while this is its registry's epoch. */
  destroyedIn: number;
  /** A `get()` from outside gave a stand-in, which pins the next instance while this is the epoch. */
  pinnedIn: number;
  /** The arguments of the last `create()` that succeeded, valid in that epoch. */
  kept: { readonly args: unknown[]; epoch: number } | undefined;
  /** How the last creation failed, until the next begins, and the promise of a `get()` that it rejected. */
  failed: { readonly error: unknown; promise: unknown } | undefined;
  /** The same until a creation succeeds, valid in that epoch. Absent if none has ever failed. */
  lastFailure?: (Failure & { readonly epoch: number }) | undefined;
  /** The `failedCells` that it was last put in. */
  listedAsFailedIn?: object;
  /** Each `keepAlive()`, with the release of its lease on a draining instance if it has one. */
  holds: Map<unknown, (() => void) | undefined> | undefined;
  /** Withdraws the notice to the lifetime policy that it is idle. */
  cancelIdle: (() => void) | undefined;
  queue: Queue | undefined;
  /** The overrides, newest last. */
  fakes: readonly Instance[] | undefined;
  memos: Map<string | symbol, unknown> | undefined;
}

/** The edge of a user that only lists the singleton in its `dependsOn`. */
export const listed = 0;
/** The user's `create` has asked for the singleton. */
export const asked = 1;
/** The user's `create` has used this very instance, through a proxy, a view or a lease. */
export const used = 2;
/** The user's `create` was handed this very instance, so the user cannot follow a replacement. */
export const handed = 3;
export type Bond = typeof listed | typeof asked | typeof used | typeof handed;

/** Why an instance is disposed. */
export type Why = Pick<Extract<SingletonEvent, { type: "disposed" }>, "reason" | "because">;

/** One instance in the graph, from before its creation to the end of its disposal. */
export interface Node {
  readonly id: number;
  readonly cell: Cell;
  definition: Definition;
  stage: Stage;
  /** Present if `create(...args)` asked for it, now or earlier. */
  args: unknown[] | undefined;
  /** Its place in its registry's `nodes`. */
  index: number;
  /** The singletons in its `dependsOn`. */
  declared: ReadonlySet<Cell>;
  /** Its edges, declared and discovered. `users` is the mirror image. */
  needs: Map<Node, Bond> | undefined;
  users: Set<Node> | undefined;
  /** Counts the leases that are out. Dropping the count is how a teardown voids them. */
  leases: { size: number } | undefined;
  /** The teardowns that have marked it. */
  runs: readonly Run[] | undefined;
  /** The first of them that closed it. */
  closer: Run | undefined;
  /** The call of `create` that is making it, or that made it. */
  attempt: Try | undefined;
  /** Only life.ts changes it. */
  standing: Standing;
  /** Its end leaves the singleton destroyed rather than virgin. */
  final: boolean;
  /** The error for the callers of its creation, once that is abandoned. */
  whyAbandoned: SingletonError | undefined;
  /** It was handed out with no lease or dependency to account for that, so it is never idle. */
  pinned: boolean;
  isReplaced: boolean;
  /** Aborts then. Made when it is first needed. */
  replaced: AbortController | undefined;
  /** The instance that it has just replaced, until its callers have been answered. */
  predecessor: Node | undefined;
  /** The `destroy()` that later calls join. */
  destruction: Promise<void> | undefined;
}

export type Stage = { readonly phase: "unborn" | "over" } | Creating | Live | Disposing;

/** The part of a creation that lies within one policy, or all of it. Controllers are made on demand. */
export interface Scope {
  /** Why it was given up: the reason of `signal`. */
  aborted: unknown;
  /** The reason of `stopWaiting`. */
  stopped: unknown;
  controller: AbortController | undefined;
  stopper: AbortController | undefined;
  inner: Scope | undefined;
}

export interface Creating extends Scope {
  readonly phase: "creating";
  readonly clock: Clock;
  /** When its first try began; 0 before that. */
  startedAt: number;
  waiters: Set<Task> | undefined;
  /** No caller may be left to use it, so the instance may be idle from the start. */
  deserted?: boolean;
  /** An abandoned creation has already waited half of the time limit for this one. */
  overdue?: boolean;
  /** The error of the last try, which observers have heard of. */
  announced?: { readonly error: unknown };
}

export interface Live extends Instance {
  readonly phase: "live";
  readonly dispose: (() => unknown) | undefined;
  readonly expired: (() => boolean) | undefined;
  /** Higher for an instance whose creation ended later. */
  readonly order: number;
  readonly creationMs: number;
  listeners?: (() => void)[];
}

/** A `create` or a disposer, to which the calls that it makes are put down while it is active. */
interface Code {
  node: Node;
  active: boolean;
  /** Whether it is recognised after an await too. */
  followed: boolean;
  /** Its calls that have no answer yet. */
  calls: Set<Call> | undefined;
}

export type Frame = Try | Disposing;

export interface Disposing extends Code {
  readonly phase: "disposing";
}

/** One call of `create`, and all that its context has been told. */
export interface Try extends Code {
  readonly phase: "creating";
  readonly scope: Scope;
  context: InstanceContext;
  readonly startedAt: number;
  /** Present once `create` has returned, until the disposer in it has been dealt with. */
  provision: Provision | undefined;
  /** The disposer, if it can close the instance by force when the wait for it is given up. */
  forcible?: { force?(): unknown; remedy?(): string } | undefined;
  /** Why its result must not be given out. */
  failure: unknown;
  /** The `closing` signal has aborted, and the timers are off. */
  closed: boolean;
  /** The cleanups have all run. */
  gone: boolean;
  controller: AbortController | undefined;
  cleanups: (() => unknown)[] | undefined;
  timers?: (() => void)[];
  /** When it expires: by the wall clock, and by the monotonic one. */
  expiry: readonly [number, number] | undefined;
  /** The leases that `create` has taken and not released, each with its node. */
  leases?: Map<unknown, Node> | undefined;
}

/** The operations on one cell that wait their turn, in call order. */
export interface Queue {
  readonly tasks: Set<Task>;
  draining: boolean;
  /** How many of the tasks are `destroy()` calls. */
  destroys: number;
  /** The teardown that keeps this dependent from being rebuilt on an instance about to go. */
  heldBy: Holder | undefined;
}

export interface Holder {
  /** Whether it still holds the singleton back (rule 8). */
  holdsBack(cell: Cell): boolean;
}

export interface Task {
  /** The `create` or disposer that made the call. */
  readonly caller?: Frame | undefined;
  /** For a refresh: the instance that it is to replace. */
  readonly stale?: Node | undefined;
  /** Takes effect if it can. `false` keeps its place at the head of the queue. */
  attempt(): boolean;
  reject(error: unknown): void;
  /** Takes effect now, if a call like it that was made now would skip the queue. */
  skip?(): void;
  /** For a task that waits on a creation: takes the result. */
  deliver?(node: Node): void;
  /** For the same: hears that the creation was abandoned. `true` asks for a new turn. */
  abandon?(error: SingletonError, retry: boolean): boolean;
}

/** A call for an instance that is answered by a promise. */
export interface Call extends Task {
  readonly cell: Cell;
  /** The creation that it waits for. Otherwise it waits in the queue. */
  readonly joined: Node | undefined;
  skip(): void;
  /** Rejects it, and takes it out of whatever it waits in. */
  cancel(error: unknown): void;
}

/** One teardown under way, as the graph sees it. */
export interface Run {
  /** Where its failures go, if it has a caller. */
  readonly errors: SingletonError[] | undefined;
  /** Nodes that have come since it began have a higher id than this. */
  readonly since: number;
  /** The node whose turn came last. */
  current: Node | undefined;
  /**
   * Hears of a node that is new, newly born, newly held or split off `origin`. Throws to cut off
   * endless revival.
   */
  consider(node: Node, origin?: Node): void;
  /** Hears that an edge to one of its nodes was made or strengthened. Throws likewise. */
  relink(user: Node, node: Node): void;
  /** Hears that an unborn node has dropped a declaration, which may be what it was marked for. */
  reconsider(node: Node): void;
  /** Hears that one of its nodes has changed, and will look at it when it next goes on. */
  touch(node: Node): void;
  /** The same, and goes on now if it can. */
  wake(node: Node): void;
  /** What has to end before it goes on with the node: its users, and what it is waiting for now. */
  blockersOf(node: Node): Iterable<Node>;
  /** Abandons a marked creation ahead of its turn, if its callers would get the next instance. */
  restart(node: Node): void;
  /** Why it takes the node. */
  why(node: Node): Why;
  /** Whether it ends a node that it has marked, rather than look through it. */
  takes(node: Node): boolean;
  /** Whether the node, which it has closed, may give leases all the same. */
  lends(node: Node): boolean;
}
