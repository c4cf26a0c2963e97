/**
 * The policy in a worker. The worker's own slot holds a stand-in, never the instance. That gives the
 * singleton its place in this thread's dependencies, shutdown, overrides and order of calls: each
 * operation first takes effect on the stand-in, and then goes to the main thread, which decides.
 */

import { SingletonError } from "../../../contract/errors.js";
import type { Operations, Provision, Slot, ThreadingPolicy } from "../../../contract/policies.js";
import type { Lease, LeaseOptions, State, TeardownOptions } from "../../../contract/types.js";
import type { Threads } from "../../../platform/threads.js";
import { checkLeaseOptions, timeoutOf } from "../../../support/checks.js";
import { aggregate } from "../../../support/describe.js";
import { limitWait, makeLease } from "../../../support/leases.js";
import { createMethodView } from "../method-view.js";
import { Caller } from "./caller.js";
import { Link, type RemoteLease } from "./link.js";
import { abandonedLeaseError, viewAsInstanceError } from "./messages.js";

export function workerSide(
  threads: Threads,
  timeoutMs: number,
): Pick<ThreadingPolicy, "wrap" | "provide"> {
  const clientOf = (slot: Slot) =>
    slot.memo("policy-singleton.shared.worker", () => new Client(threads, slot));
  return {
    provide: async (_build, slot) => clientOf(slot).provide(),
    wrap: (slot) => clientOf(slot).wrap(timeoutMs),
  };
}

class Client {
  readonly #slot: Slot;
  readonly #link: Link;
  /** Runs the methods of an override made in this thread. */
  readonly #local: Caller;
  readonly #view = createMethodView(
    (method, args) => this.#call(method, args),
    () => true,
  );
  /** A function, since that suits every built-in access policy. */
  readonly #standIn = () => {};
  /** The newest provision of the stand-in. Under `overlapping`, earlier ones may be draining. */
  #provision: Provision | undefined;
  #provisions = 0;
  /** For each lease and `keepAlive()` of this thread: what gives it back, and a lease's provision. */
  readonly #leases = new Map<(reason?: unknown) => void, Provision | undefined>();
  /** How many operations wait for the stand-in. A method call must not overtake them. */
  #queued = 0;
  /** What the last of them waits for. */
  #last: Promise<unknown> | undefined;
  #timeoutMs = 0;

  constructor(threads: Threads, slot: Slot) {
    this.#slot = slot;
    this.#local = new Caller(slot);
    this.#link = new Link({
      threads,
      name: slot.name,
      timeoutMs: () => this.#timeoutMs,
      onGone: () => this.#catchUp(),
    });
  }

  wrap(timeoutMs: number): Partial<Operations> {
    this.#timeoutMs = timeoutMs;
    const state = () => this.#state();
    return {
      get state() {
        return state();
      },
      get: () => this.#reach(this.#enter(), () => this.#link.get()),
      start: () => this.#reach(this.#enter(), () => this.#link.start()),
      create: (...args) => this.#reach(this.#renew(), () => this.#link.create(args)),
      peek: () => (this.#link.state === "active" || this.#overridden() ? this.#view : undefined),
      destroy: (options) => this.#destroy(options),
      invalidate: (instance) => this.#invalidate(instance),
      refresh: () => this.#refresh(),
      acquire: (options) => this.#acquire(options),
      keepAlive: () => this.#keepAlive(),
    };
  }

  provide(): Provision {
    const dispose = () => {
      const { name, shuttingDown } = this.#slot;
      const isNewest = this.#provision === provision;
      // Only leases that the teardown has given up on are left.
      for (const [release, on] of this.#leases) {
        if (on ? on === provision : isNewest) release(abandonedLeaseError(name, shuttingDown));
      }
      if (isNewest) this.#link.unpin();
      if (--this.#provisions === 0 && shuttingDown) this.#link.disconnect();
    };
    const provision = { value: this.#standIn, dispose };
    this.#provision = provision;
    this.#provisions++;
    return provision;
  }

  #state(): State {
    const { state, shuttingDown } = this.#slot;
    if (this.#overridden() || state === "destroying" || state === "creating") return state;
    return state === "destroyed" && shuttingDown ? state : this.#link.state;
  }

  #overridden(): boolean {
    return this.#slot.hasInstance && this.#slot.instance() !== this.#standIn;
  }

  #lacksStandIn(): boolean {
    const { state, shuttingDown } = this.#slot;
    return state === "virgin" || (state === "destroyed" && !shuttingDown);
  }

  /** Disposes this thread's dependents if the instance that they were built on has gone. */
  #catchUp(): void {
    // A lease taken since then is on the next instance, and must not be waited for.
    if (!this.#link.outdated || this.#leases.size) return;
    this.#link.unpin();
    if (this.#slot.state === "active") this.#slot.reset();
  }

  /** Gets the stand-in, by `create()` if need be: only the main thread can say it is not created. */
  #enter(): Promise<unknown> {
    this.#catchUp();
    return (this.#lacksStandIn() ? this.#slot.create() : this.#slot.get()) as Promise<unknown>;
  }

  /** Where a second `create()` recreates, this disposes the dependents and waits for the leases. */
  #renew(): Promise<unknown> {
    this.#catchUp();
    const slot = this.#slot;
    return (slot.state === "creating" ? slot.get() : slot.create()) as Promise<unknown>;
  }

  /** Every operation goes on in the first turn after `local`, which keeps them in order. */
  async #after(local: Promise<unknown>, next: () => unknown): Promise<unknown> {
    this.#queued++;
    this.#last = local;
    try {
      await local;
    } catch (error) {
      // That there is a stand-in does not say that there is an instance.
      if (!(error instanceof SingletonError && error.code === "DOUBLE_CREATE")) throw error;
    } finally {
      this.#queued--;
    }
    return next();
  }

  #reach(local: Promise<unknown>, remote: () => unknown): Promise<object> {
    const { name, shuttingDown } = this.#slot;
    const expected = !shuttingDown && this.#link.state !== "destroyed";
    const view: Promise<object> = this.#after(local, () => this.#overridden() || remote()).then(
      () => this.#view,
      (error) => {
        // As in the core, teardown is no failure of a caller that warmed it up and never looked.
        // Here that includes a teardown which this thread had not heard of.
        const code = expected && error?.singleton === name && error.code;
        if (code === "SHUT_DOWN" || code === "DEAD_REFERENCE") view.catch(() => {});
        throw error;
      },
    );
    return view;
  }

  #call(method: string, args: unknown[]): Promise<unknown> {
    if (this.#slot.hasInstance && !this.#queued) return this.#send(method, args);
    return this.#after(this.#enter(), () => this.#send(method, args));
  }

  #send(method: string, args: unknown[]): Promise<unknown> {
    return (this.#overridden() ? this.#local : this.#link).call(method, args);
  }

  #invalidate(instance: unknown): void {
    if (this.#overridden()) return;
    if (instance === this.#view) throw viewAsInstanceError(this.#slot.name);
    // Nothing in this thread is the instance.
    if (instance !== undefined) return;
    // It needs no stand-in, and must not fail for the lack of one, but it keeps its place in line.
    const send = () => this.#link.invalidate().catch((error) => this.#slot.report(error));
    if (this.#queued) this.#last?.then(send, send);
    else send();
  }

  async #refresh(): Promise<void> {
    await this.#after(this.#enter(), () => this.#overridden() || this.#link.refresh());
  }

  async #destroy(options: TeardownOptions | undefined): Promise<void> {
    const { name } = this.#slot;
    const timeoutMs = timeoutOf(name, options);
    if (this.#overridden()) return;
    const { turn, done } = this.#destroyStandIn(options);
    const remote = this.#after(turn, () => this.#link.destroy(timeoutMs));
    const outcomes = await Promise.allSettled([done, remote]);
    const errors = new Set(outcomes.flatMap((each) => ("reason" in each ? [each.reason] : [])));
    if (errors.size === 1) throw [...errors][0];
    const failures = [...errors].flatMap((error) => error.errors ?? [error]);
    if (failures.length) throw aggregate(`Destroying "${name}" failed:`, failures);
  }

  /** Disposes this thread's dependents. `turn` says when the main thread is next. */
  #destroyStandIn(options: TeardownOptions | undefined) {
    const slot = this.#slot;
    const { state } = slot;
    if (state === "active" || state === "destroying") {
      let done!: Promise<void>;
      const turn = new Promise<void>((resolve, reject) => {
        // At the disposal, so that no operation that is queued behind it can come first.
        slot.onDispose(resolve);
        done = slot.destroy(options);
        // As on the main thread, a dependent that fails does not save the instance.
        done.then(resolve, (error) =>
          error instanceof AggregateError ? resolve() : reject(error),
        );
      });
      return { turn, done };
    }
    // No dependent is alive, and the calls that wait for a stand-in must not be abandoned with it.
    return { turn: Promise.resolve(state === "creating" && slot.get()) };
  }

  async #acquire(options: LeaseOptions | undefined): Promise<Lease<object>> {
    const slot = this.#slot;
    checkLeaseOptions(slot.name, options);
    const startedAt = Date.now();
    this.#catchUp();
    // If this fails, so does the lease that waits for it.
    if (this.#lacksStandIn()) this.#enter().catch(() => {});
    const local = await slot.acquire(options);
    if (this.#overridden()) return makeLease(this.#view, local.release);

    const remote = this.#link.acquire();
    const release = this.#track(local, remote, this.#provision);
    const { signal, timeoutMs = Infinity } = options ?? {};
    const left = Math.max(0, timeoutMs - (Date.now() - startedAt));
    const stopWaiting = limitWait(slot.name, { signal, timeoutMs: left }, release);
    if (signal?.aborted) release(signal.reason);
    try {
      await remote.granted;
      signal?.throwIfAborted();
    } catch (error) {
      release();
      throw error;
    } finally {
      stopWaiting();
    }
    return makeLease(this.#view, () => release());
  }

  #keepAlive(): Lease<undefined> {
    this.#catchUp();
    const local = this.#slot.keepAlive();
    if (this.#overridden()) return local;
    const remote = this.#link.keepAlive();
    const release = this.#track(local, remote);
    remote.granted.catch((error) => this.#leases.has(release) && this.#slot.report(error));
    return makeLease(undefined, () => release());
  }

  /** Returns the function that gives back both halves of a lease. */
  #track(local: Lease<unknown>, remote: RemoteLease, on?: Provision): (reason?: unknown) => void {
    const release = (reason?: unknown) => {
      if (!this.#leases.delete(release)) return;
      remote.release(reason);
      local.release();
      this.#catchUp();
    };
    this.#leases.set(release, on);
    return release;
  }
}
