/**
 * The holder of one singleton. It has at most one instance, its *life*, and a queue that makes calls
 * take effect in order. Each choice is left to a policy, to which the holder is the `Slot`.
 *
 *     no life ──open──▶ creating ──settle──▶ live ──close, last lease──▶ disposing ──finish──▶ no life
 *
 * Read `#decide` first. The main entry does the same across a graph, and test/mini holds the two equal.
 */
import { type ErrorCode, SingletonError } from "../contract/errors.js";
import type { Operations, Provision, Slot } from "../contract/policies.js";
import type { Lease, LeaseOptions, State, TeardownOptions } from "../contract/types.js";
import { isNativePromise } from "../platform/probe.js";
import { makeLease } from "../support/leases.js";
import { type Definition, needs, needsAsync, needsMain } from "./definition.js";
import {
  type Call,
  Context,
  controllerOf,
  type Life,
  outcomeOf,
  runAs,
  runDisposer,
  running,
  toProvision,
} from "./life.js";

/** A creation whose own work keeps getting it reset must not start again for ever. */
const mostRestarts = 100;

let unnamed = 0;

/** What wrapped operations inherit from. Private members need the holder itself as `this`. */
const bound = (holder: Holder) =>
  new Proxy(holder, {
    get(_, key: keyof Holder) {
      const member = holder[key];
      return typeof member === "function" ? member.bind(holder) : member;
    },
  });

export class Holder implements Slot {
  // Other copies of `/mini` use these four and `define`, so they are a format.
  declare readonly name: string;
  /** The newest definition. An instance keeps the one that made it. */
  declare definition: Definition;
  /** What a handle calls: the holder's own operations, unless the threading policy wraps them. */
  declare operations: Operations;
  /** Each is called when `state` or `peek()` may have changed. */
  declare watchers?: Set<() => void>;

  #life: Life | undefined;
  /** The spoilt result of a synchronous `create`, while it is being disposed. */
  #leftOver: Life | undefined;
  #destroyed = false;
  /** The arguments of the last `create(...args)`, for the instances that follow. */
  #kept: unknown[] | undefined;
  /** What `get()` gives while it has nothing else to do. React's `use()` needs the same promise. */
  #answer: unknown;
  #queue: Call[] = [];
  #draining = false;
  #cancelIdle: unknown;
  #memos: Map<unknown, unknown> | undefined;

  constructor(definition: Definition) {
    this.name = definition.name ?? `unnamed#${++unnamed}`;
    this.definition = definition;
    this.operations = this;
  }

  /** Makes `definition` the newest. Its scope may want the instance replaced at the next use. */
  define(definition: Definition): void {
    const earlier = this.definition;
    const wrapped = definition.threading.wrap?.(this);
    this.operations = wrapped ? Object.setPrototypeOf(wrapped, bound(this)) : this;
    this.definition = definition;
    if (this.#supersedes(earlier)) {
      this.#destroyed = false;
      if (this.#life) this.#life.destruction = undefined;
    }
    this.#keep(this.#kept);
    this.#changed();
  }

  // What handles and policies call.

  get state(): State {
    const life = this.#life;
    if (!life) return this.#destroyed ? "destroyed" : "virgin";
    if (life.closing) return "destroying";
    return life.phase === "creating" ? "creating" : "active";
  }

  get hasInstance(): boolean {
    const life = this.#reachable();
    return !!life && !life.provision?.expired?.();
  }

  get shuttingDown(): boolean {
    return false;
  }

  get(): unknown {
    return this.#answer ?? this.#request("get");
  }

  peek(): unknown {
    return this.hasInstance ? this.#life?.view : undefined;
  }

  create(...args: unknown[]): unknown {
    return this.#request("get", args);
  }

  acquire(options?: LeaseOptions): Lease<unknown> {
    return this.#request("lease", undefined, options) as Lease<unknown>;
  }

  destroy(options?: TeardownOptions): Promise<void> {
    return this.#later("destroy", undefined, options) as Promise<void>;
  }

  start(): unknown {
    return this.#request("start");
  }

  keepAlive(): never {
    throw needsMain(this.name, "keepAlive");
  }

  instance(): unknown {
    if (!this.definition.threading.waits) {
      const before = this.#life;
      this.start();
      // Only an instance that this call has made is pinned by it.
      if (this.#life !== before) this.get();
    } else if (!this.hasInstance) {
      this.#dropExpired();
      this.#checkCycle();
      this.#checkCreation();
      throw this.#error("NOT_CREATED", "has no instance. Await get() first.");
    }
    return this.#life?.provision?.value;
  }

  invalidate(instance?: unknown): void {
    const life = this.#reachable();
    if (!life || ![undefined, life.view, life.provision?.value].includes(instance)) return;
    life.withdrawn = true;
    if (life.closing) this.#drainSoon();
    this.#close(life);
  }

  reset(timeoutMs?: unknown): Promise<void> {
    this.#checkOptions({ timeoutMs } as LeaseOptions);
    const life = this.#life;
    return new Promise((resolve) => {
      if (!life) return resolve();
      life.afterwards = [...(life.afterwards ?? []), resolve];
      this.#close(life, "retry");
    });
  }

  report(error: unknown): void {
    console.error(error);
  }

  onDispose(listener: () => void): boolean {
    const life = this.#reachable();
    if (life) life.beforeDisposal = [...(life.beforeDisposal ?? []), listener];
    return !!life;
  }

  memo<T>(key: string | symbol, make: () => T): T {
    this.#memos ??= new Map();
    if (!this.#memos.has(key)) this.#memos.set(key, make());
    return this.#memos.get(key) as T;
  }

  // From a call to an instance.

  /** Asks the policies what a call leads to: a life, "create", or nothing if it has to wait. */
  #decide(use: Call["use"], args: unknown[] | undefined): Life | "create" | undefined {
    this.#dropExpired();
    const life = this.#life;
    if (life && !life.closing) {
      const { doubleCreate, threading } = this.definition;
      if (!this.#supersedes(life.definition)) {
        if (!args || doubleCreate.onDoubleCreate(this, life.args ?? [], args) !== "recreate")
          return life;
        if (life.phase === "creating") {
          // A destroy() behind this call must not be held up by a creation that may never end.
          if (this.#queue.some((call) => call.use === "destroy")) throw this.#abandonedError();
          return undefined;
        }
      }
      this.#checkCreation(args);
      if (!threading.waits && (life.leases || life.phase !== "live")) return undefined;
      this.#close(life, "retry");
    } else {
      if (!args && use !== "lease" && this.#isLeaving()) return life;
      this.#checkCreation(args);
    }
    // The user's code has run meanwhile, and may have made the next instance.
    if (this.#life) return args || this.#life.closing ? undefined : this.#life;
    // The arguments that allowed this call may have gone with their instance.
    if (life?.args && !args && !this.#kept) this.#checkCreation();
    return this.#leftOver ? undefined : "create";
  }

  /** Throws unless the policies allow a new instance. */
  #checkCreation(args?: unknown[], evenIfDestroyed = !!args): void {
    const { creation, deadReference } = this.definition;
    const life = this.#life;
    if (!evenIfDestroyed && (life ? life.destruction : this.#destroyed)) {
      const detail = "was destroyed. Call create() again, or use deadReference.phoenix.";
      deadReference.onDeadReference(this, this.#error("DEAD_REFERENCE", detail));
    }
    const hasLapsed = creation.keepsArguments === false && life?.closing;
    creation.beforeCreate?.(this, !!(args ?? this.#kept ?? (!hasLapsed && life?.args)));
  }

  /** A synchronous call is tried once, and fails where another would wait. */
  #request(use: Call["use"], args?: unknown[], options?: LeaseOptions): unknown {
    if (this.definition.threading.waits) return this.#later(use, args, options);
    this.#checkOptions(options);
    this.#checkCycle();
    const decision = this.#decide(use, args);
    const life = decision === "create" ? this.#open(args) : decision;
    if (life?.phase !== "live")
      throw this.#error("IN_USE", "is in use. Try again later, or use threading.async.");
    const result = this.#give(life, use);
    if (use === "get") this.#remember(life, result);
    return result;
  }

  #later(use: Call["use"], args: unknown[] | undefined, options?: LeaseOptions): Promise<unknown> {
    const call = { use, args, restarts: 0 } as Call;
    const promise = new Promise((resolve, reject) => Object.assign(call, { resolve, reject }));
    call.promise = promise;
    try {
      this.#checkOptions(options);
      if (use !== "destroy") this.#dropExpired();
      // A create() never gets a leaving instance, so it is no cycle with that one.
      if (use !== "destroy" && !(args && this.#isLeaving())) this.#checkCycle();
      if (use === "lease" && options?.signal) this.#cancelOnAbort(call, options.signal);
      if (!this.#goesFirst(call)) {
        this.#queue.push(call);
        this.#drain();
      }
      // A later get() has to come after what is waiting here.
      if (this.#queue.length) this.#answer = undefined;
      if (use !== "destroy" && running.includes(this.#life as Life) && this.#queue.includes(call))
        this.#cancel(call, this.#error("DEAD_REFERENCE", "was used by its disposer. Use peek()."));
    } catch (error) {
      call.reject(error);
    }
    return promise;
  }

  /** Lets a call take effect or fail. `false` if it has to wait. */
  #attempt(call: Call): boolean {
    const { use, args } = call;
    try {
      if (use === "destroy") return this.#destroy(call);
      const decision = this.#decide(use, args);
      if (!decision || (decision === call.awaited && decision.closing)) {
        call.awaited = this.#life;
        return false;
      }
      const life = decision === "create" ? this.#open(args, call) : decision;
      if (life.waiters) life.waiters.add(call);
      else if (!life.abandoned) call.resolve(this.#give(life, use));
      if (use === "get") this.#remember(life, call.promise, call);
    } catch (error) {
      call.reject(error);
    }
    return true;
  }

  /** Serves the queue up to the first call that has to wait. */
  #drain(): void {
    if (this.#draining) return;
    this.#draining = true;
    const queue = this.#queue;
    // The call may be in the queue twice by then, if the creation that it began was abandoned.
    for (let call = queue[0]; call && this.#attempt(call); call = queue[0]) this.#dequeue(call);
    this.#draining = false;
  }

  #dequeue(call: Call): void {
    const index = this.#queue.lastIndexOf(call);
    if (index >= 0) this.#queue.splice(index, 1);
  }

  /** A `get()` is given a leaving instance out of turn, since the holder of a lease may await it. */
  #goesFirst(call: Call): boolean {
    return call.use === "get" && !call.args && this.#isLeaving() && this.#attempt(call);
  }

  #drainSoon(): void {
    if (this.#queue.length) Promise.resolve().then(() => this.#drain());
  }

  #cancelOnAbort(call: Call, signal: AbortSignal): void {
    const cancel = () => this.#cancel(call, signal.reason);
    const stop = () => signal.removeEventListener("abort", cancel);
    signal.addEventListener("abort", cancel);
    call.promise?.then(stop, stop);
  }

  #cancel(call: Call, error: unknown): void {
    const life = this.#life;
    call.reject(error);
    this.#dequeue(call);
    if (life?.waiters?.delete(call)) this.#review(life);
    this.#drain();
  }

  #give(life: Life, use: Call["use"]): unknown {
    if (use === "start") return life.view;
    this.#markBusy();
    if (use === "get") {
      life.pinned = true;
      return life.view;
    }
    life.leases++;
    let isHeld = true;
    return makeLease(life.view, () => {
      if (!isHeld) return;
      isHeld = false;
      life.leases--;
      this.#review(life);
      // Its end may have let in the next instance.
      if (this.#life && this.#life !== life) this.#review(this.#life);
    });
  }

  #remember(life: Life, answer: unknown, call?: Call): void {
    const isPlain = life === this.#life && !life.closing && !life.provision?.expired;
    const isLast = this.#queue.length === (call && this.#queue[0] === call ? 1 : 0);
    if (isPlain && isLast && !this.#supersedes(life.definition)) this.#answer ??= answer;
  }

  // An instance's way in.

  /** Begins a creation, for which `call` waits. A synchronous one has ended when this returns. */
  #open(given: unknown[] | undefined, call?: Call): Life {
    const { name, definition } = this;
    const args = given ?? this.#kept;
    const waiters = definition.threading.waits ? new Set(call && [call]) : undefined;
    const life: Life = { name, definition, args, phase: "creating", leases: 0, waiters };
    const context = new Context(life, () => {
      if (life.phase === "creating")
        life.spoilt ??= this.#error("DEAD_REFERENCE", "was invalidated during its creation.");
      else if (life === this.#life) this.invalidate();
    });
    const { create } = definition;
    const build = () => runAs(life, () => (args ? create(context, ...args) : create(context)));
    const settle = (provision: Provision) => this.#settle(life, provision, context);
    try {
      this.#life = life;
      this.#changed();
      if (waiters) {
        this.#buildLater(life, build).then(settle, (error) => this.#fail(life, error));
      } else {
        settle(this.#buildNow(life, build));
      }
    } catch (error) {
      this.#fail(life, error);
      throw life.abandoned ?? error;
    }
    if (life.abandoned && !waiters) throw life.abandoned;
    return life;
  }

  #buildNow(life: Life, build: () => unknown): Provision {
    const value = build();
    if (isNativePromise(value)) {
      value.then((late) => runDisposer(life, toProvision(life, late)), console.error);
      throw needsAsync(this.name);
    }
    const provision = toProvision(life, value);
    if (!life.spoilt || life.abandoned) return provision;
    // The caller cannot wait for the disposer, so the next creation does.
    const leftOver: Life = { ...life, phase: "disposing", closing: true };
    this.#leftOver = leftOver;
    runDisposer(leftOver, provision, () => this.#finish(leftOver));
    throw life.spoilt;
  }

  #buildLater(life: Life, build: () => unknown): Promise<Provision> {
    const buildOnce = async () => {
      if (life.abandoned) throw life.abandoned;
      // Awaited also if it throws at once, so that the calls of this moment share the failure.
      let result: unknown;
      // A get() from the user's code below is a cycle, and must not be given the pending promise.
      this.#answer = undefined;
      try {
        result = build();
      } catch (error) {
        result = Promise.reject(error);
      }
      const provision = toProvision(life, await result);
      if (!life.spoilt || life.abandoned) return provision;
      this.#answer = undefined;
      await new Promise<void>((done) => runDisposer(life, provision, done));
      throw life.spoilt;
    };
    const { threading } = life.definition;
    if (!threading.provide) return buildOnce();
    const { signal } = controllerOf(life);
    return (async () => {
      const provision = await threading.provide?.(buildOnce, this, { signal, stopWaiting: signal });
      if (provision) return provision;
      throw needs(this.name, "an object from provide()");
    })();
  }

  /** Gives the new instance to those who waited. One that is refused goes through its disposer. */
  #settle(life: Life, provision: Provision, context: Context): void {
    const { lifetime, access } = life.definition;
    const { value } = provision;
    try {
      if (!life.abandoned && lifetime.onCreate)
        this.#shield(() => lifetime.onCreate?.(this, context, value));
      if (!life.abandoned && life.spoilt) throw life.spoilt;
      life.view = access.expose(value as never, this);
      if (provision.expired?.()) this.#close(life, "retry");
    } catch (error) {
      this.#abandon(life, error);
    }
    const { waiters } = life;
    life.waiters = undefined;
    life.provision = provision;
    life.phase = "live";
    if (!life.abandoned) {
      this.#destroyed = false;
      this.#keep(life.args ?? this.#kept);
    }
    // The pending promise stays the answer, unless the instance has to be asked about at each use.
    this.#changed(provision.expired ? undefined : this.#answer);
    if (waiters) for (const call of waiters) call.resolve(this.#give(life, call.use));
    if (life.closing || life.deserted) this.#review(life);
    // A moment later, so that the callers see the instance before a queued recreate takes it.
    this.#drainSoon();
  }

  #fail(life: Life, error: unknown): void {
    const { waiters, abandoned } = life;
    const isEcho = abandoned && (error === abandoned || (error as Error)?.name === "AbortError");
    if (!abandoned) life.failed = [error];
    const hasCaller = !abandoned && (!waiters || waiters.size || life.failures);
    if (!hasCaller && !isEcho) console.error(error);
    for (const call of waiters ?? []) call.reject(error);
    this.#finish(life);
  }

  // An instance's way out.

  #destroy(call: Call): boolean {
    const hasNothing = this.#life ? this.#life.destruction : !this.#leftOver;
    const recreates =
      hasNothing && this.definition.doubleDestroy.onDoubleDestroy(this) === "recreate";
    if (recreates) {
      if (this.#life) return false;
      this.#checkCreation(undefined, true);
      this.#open(undefined);
    }
    const life = this.#life ?? this.#leftOver;
    if (life && !life.destruction) {
      life.destruction = outcomeOf(this.#leftOver ?? life);
      this.#close(life, recreates ? undefined : "refuse");
    }
    call.resolve(life?.destruction);
    return true;
  }

  /** Begins the teardown. `callers` says what those of a creation get; without it, that may finish. */
  #close(life: Life, callers?: "retry" | "refuse"): void {
    life.closing = true;
    this.#changed();
    this.#markBusy();
    if (life.phase === "creating" && callers)
      this.#abandon(life, this.#abandonedError(), callers === "retry");
    if (life.leases) {
      Promise.resolve().then(() => {
        for (const call of [...this.#queue]) {
          if (!this.#queue.includes(call) || !this.#goesFirst(call)) continue;
          this.#dequeue(call);
          this.#drain();
        }
      });
    }
    this.#review(life);
  }

  /** Gives up a creation. Its callers get `error`, or with `retry` the next instance. */
  #abandon(life: Life, error: unknown, retry?: boolean): void {
    if (life.abandoned) return;
    const waiters = [...(life.waiters ?? [])];
    life.waiters = undefined;
    life.abandoned = error;
    life.closing = life.withdrawn = true;
    for (const call of waiters.reverse()) {
      if (retry && ++call.restarts < mostRestarts) this.#queue.unshift(call);
      else {
        // Teardown is no failure of code that only warmed the singleton up and never looked.
        call.promise?.catch(() => {});
        call.reject(error);
      }
    }
    this.#changed();
    controllerOf(life).abort(error);
    this.#drainSoon();
  }

  /** With no lease left, a closing instance is disposed, and another may be idle. */
  #review(life: Life): void {
    if (life.waiters) life.deserted = true;
    if (life.phase !== "live" || life.leases) return;
    if (life.closing) {
      life.phase = "disposing";
      this.#changed();
      for (const listener of life.beforeDisposal ?? []) this.#shield(listener);
      runDisposer(life, life.provision as Provision, () => this.#finish(life));
    } else if (!life.pinned && !this.#cancelIdle) {
      this.#cancelIdle = this.#shield(() => life.definition.lifetime.onIdle?.(this));
    }
  }

  #markBusy(): void {
    const cancel = this.#cancelIdle;
    this.#cancelIdle = undefined;
    if (typeof cancel === "function") this.#shield(cancel as () => void);
  }

  #finish(life: Life): void {
    life.phase = "over";
    // A context or a lease that the user's code has kept must not keep the instance.
    life.provision = life.view = undefined;
    if (life === this.#life) {
      if (life.destruction) this.#destroyed = true;
      this.#life = undefined;
    } else this.#leftOver = undefined;
    this.#changed();
    for (const done of life.afterwards ?? []) done();
    this.#drain();
  }

  // Small questions and chores.

  /** The live instance, if callers may still be given it. */
  #reachable(): Life | undefined {
    const life = this.#life;
    return life?.phase === "live" && !life.withdrawn ? life : undefined;
  }

  /** Whether the instance is closing, but still serves a `get()`. */
  #isLeaving(): boolean {
    const life = this.#life;
    return !!life?.closing && !life.withdrawn && life.phase !== "disposing";
  }

  #dropExpired(): void {
    if (!this.hasInstance) this.invalidate();
  }

  #supersedes(earlier: Definition): boolean {
    return earlier !== this.definition && !!this.definition.scope.supersedes?.(earlier.scope);
  }

  #keep(args: unknown[] | undefined): void {
    this.#kept = this.definition.creation.keepsArguments === false ? undefined : args;
  }

  #changed(answer?: unknown): void {
    this.#answer = answer;
    if (this.watchers) for (const look of this.watchers) look();
  }

  #checkOptions(options: LeaseOptions | undefined): void {
    if (options === undefined) return;
    const { signal, timeoutMs, timeout } = Object(options);
    if ((timeoutMs ?? timeout) !== undefined) throw needsMain(this.name, "timeoutMs");
    if (Object(options) !== options || (signal !== undefined && !signal?.addEventListener))
      throw needs(this.name, "options such as { signal }");
    if (signal?.aborted) throw signal.reason;
  }

  #checkCycle(): void {
    const life = this.#life;
    if (life?.phase !== "creating" || this.#leftOver || !running.includes(life)) return;
    this.#review(life);
    const path = [...running.slice(running.indexOf(life)), life].map(({ name }) => name);
    const detail = `is used by its own create: ${path.join(" -> ")}. Use it afterwards.`;
    throw new SingletonError("CIRCULAR_DEPENDENCY", this.name, detail, { path });
  }

  /** Runs a policy's code whose failure must not stop the holder's own work. */
  #shield(code: () => unknown): unknown {
    try {
      const result = code();
      if (result) Promise.resolve(result).catch(console.error);
      return result;
    } catch (error) {
      return console.error(error);
    }
  }

  #error(code: ErrorCode, detail: string): SingletonError {
    return new SingletonError(code, this.name, detail);
  }

  #abandonedError(): SingletonError {
    return this.#error("DEAD_REFERENCE", "was destroyed during its creation. Await get() first.");
  }
}
