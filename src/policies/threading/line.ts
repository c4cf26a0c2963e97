/** The callers who wait for the lock of an `exclusive` singleton, from one instance to the next. */
import { SingletonError } from "../../contract/errors.js";
import type { Slot } from "../../contract/policies.js";
import type { Lease, LeaseOptions } from "../../contract/types.js";
import { limitWait, makeLease } from "../../support/leases.js";
import type { Holds } from "./holds.js";
import { Lock } from "./lock.js";

const defaultLockTimeoutMs = 30_000;

/** What the line knows of one instance. */
interface Instance {
  lock?: Lock<Caller>;
  /** Set when it is disposed. A lease that is still open then is one that teardown gave up on. */
  disposed?: { readonly epoch: number | undefined };
}

/** A caller's lease, and the lock that it holds or waits for. A fake has no `instance`. */
interface Place {
  readonly lease: Lease<unknown>;
  readonly lock: Lock<Caller>;
  readonly instance: Instance | undefined;
}

interface Caller {
  readonly options: LeaseOptions | undefined;
  readonly holds: Holds | undefined;
  readonly startedAt: number;
  /** Marks the requests for a lease whose first answer counts. Other answers are given back. */
  round: object | undefined;
  /** The signal of an instance that was being replaced already when it asked. */
  leaving: AbortSignal | undefined;
  place: Place | undefined;
  stopTimer: (() => void) | undefined;
  /** Withdraws the requests of its last move. */
  moved: AbortController | undefined;
  refusal: { readonly error: unknown } | undefined;
  /** Lets its `join` go on: it has been moved, granted or refused. */
  wake: (() => void) | undefined;
  grant(): void;
  refuse(error: unknown): void;
}

/** The reason for withdrawing a request, which nobody sees. */
const needless = "needless";

function leave(caller: Caller, place = caller.place): void {
  place?.lock.leave(caller);
  place?.lease.release();
}

function disposedError({ name }: Slot): SingletonError {
  const detail = "was disposed while this call waited for its lock. Release leases sooner.";
  return new SingletonError("DEAD_REFERENCE", name, detail);
}

/** Never throws, although a newer definition may have made the singleton synchronous. */
function acquire(slot: Slot, options: LeaseOptions | undefined): Promise<Lease<unknown>> {
  try {
    return Promise.resolve(slot.acquire(options));
  } catch (error) {
    return Promise.reject(error);
  }
}

export class Line {
  readonly #slot: Slot;
  /** Those who do not have the lock yet, in the order of their calls. */
  readonly #waiting = new Set<Caller>();
  readonly #instances = new WeakMap<AbortSignal, Instance>();
  readonly #locks = new WeakMap<object, Lock<Caller>>();
  /** How often a caller has been moved. */
  #moves = 0;

  constructor(slot: Slot) {
    this.#slot = slot;
  }

  /**
   * Gives a lease with the lock. During a teardown, it may be borrowed from `holds`.
   *
   * Whoever replaces the instance moves the callers, at once, so that they keep their places. But
   * only a request from the caller's own async context is known to come from a `create` or a
   * disposer, which a teardown may be waiting for. So one who has been moved asks here as well.
   */
  async join(options?: LeaseOptions, holds?: Holds): Promise<Lease<unknown>> {
    const caller = this.#newCaller(options, holds);
    // Leases on the instance that is leaving may be on their way to earlier callers.
    if (this.#slot.replaced?.()?.aborted) this.#move(this.#unanswered([...this.#waiting]));
    const moves = this.#moves;
    this.#ask(caller, options);
    // This very call has had the instance replaced, and belongs behind those who moved.
    if (this.#moves !== moves) this.#ask(caller, options);
    this.#waiting.add(caller);
    while (this.#waiting.has(caller)) {
      await new Promise<void>((wake) => {
        const { moved, round } = caller;
        caller.wake = wake;
        if (moved && round) this.#ask(caller, { signal: moved.signal }, round);
      });
    }
    if (caller.refusal) throw caller.refusal.error;
    const claim = caller.moved && this.#claim(caller);
    return makeLease(caller.place?.lease.value, () => {
      claim?.abort(needless);
      this.#release(caller);
    });
  }

  #newCaller(options: LeaseOptions | undefined, holds: Holds | undefined): Caller {
    const end = () => {
      this.#waiting.delete(caller);
      caller.round = undefined;
      caller.stopTimer?.();
      caller.wake?.();
    };
    const caller: Caller = {
      options,
      holds,
      startedAt: performance.now(),
      round: undefined,
      leaving: undefined,
      place: undefined,
      stopTimer: undefined,
      moved: undefined,
      refusal: undefined,
      wake: undefined,
      grant: end,
      refuse(error) {
        caller.refusal ??= { error };
        end();
        caller.moved?.abort(needless);
        leave(caller);
      },
    };
    return caller;
  }

  /** Takes a second lease, until the result aborts, so that a `create` is known to hold the first. */
  #claim({ place }: Caller): AbortController | undefined {
    const slot = this.#slot;
    if (slot.state !== "active" || !this.#isCurrent(place)) return undefined;
    const claim = new AbortController();
    const { signal } = claim;
    acquire(slot, { signal }).then(
      ({ release }) => (signal.aborted ? release() : signal.addEventListener("abort", release)),
      () => {},
    );
    return claim;
  }

  #release(caller: Caller): void {
    const slot = this.#slot;
    // It has expired and its timer is late, or a fake hides that. The next in line must not be given it.
    const isShown = slot.hasInstance && Object.is(slot.peek(), caller.place?.lease.value);
    if (!isShown && this.#isCurrent(caller.place)) slot.invalidate?.();
    // No signal tells those who asked an instance that was leaving that it has become invalid too.
    const isStranded = ({ place, leaving }: Caller) =>
      leaving && leaving !== slot.replaced?.() && place?.instance === this.#instances.get(leaving);
    if (!slot.replaced?.()) this.#move([...this.#waiting].filter(isStranded));
    leave(caller);
  }

  #isCurrent(place: Place | undefined): boolean {
    const current = this.#slot.replaced?.();
    return !!current && !!place && current === this.#slot.replaced?.(place.lease);
  }

  /** The lease comes first, so that a teardown lets all who are already in line have their turn. */
  #ask(caller: Caller, options: LeaseOptions | undefined, round: object = {}): void {
    const slot = this.#slot;
    caller.round = round;
    const borrowed = caller.holds?.borrow();
    const request = borrowed ? Promise.resolve(borrowed) : acquire(slot, options);
    const current = slot.replaced?.();
    caller.leaving = current?.aborted ? current : undefined;
    // It may be replaced before the lease has arrived.
    if (current) this.#instanceOf(current);
    request.then(
      (lease) => {
        if (caller.round !== round) return lease.release();
        const { moved } = caller;
        caller.round = undefined;
        this.#enter(caller, lease, borrowed ? current : slot.replaced?.(lease));
        moved?.abort(needless);
      },
      (error) => caller.round === round && caller.refuse(error),
    );
  }

  #enter(caller: Caller, lease: Lease<unknown>, replaced: AbortSignal | undefined): void {
    const lock = this.#lockOf(lease.value, replaced);
    const instance = replaced && this.#instanceOf(replaced);
    if (instance) instance.lock = lock;
    caller.place = { lease, lock, instance };
    const { holder } = lock;
    const disposed = holder?.place?.instance?.disposed;
    if (holder && disposed && disposed.epoch !== this.#slot.epoch) lock.leave(holder);
    const signal = caller.options?.signal;
    if (signal?.aborted) {
      caller.refuse(signal.reason);
    } else if (lock.holder && replaced?.aborted && replaced !== caller.leaving) {
      // It was replaced while the lease was on its way. Those who have asked since must ask again,
      // so that they are behind this caller.
      const line = [...this.#waiting];
      this.#move([caller, ...this.#unanswered(line.slice(line.indexOf(caller)))]);
    } else if (lock.holder && instance?.disposed) {
      caller.refuse(disposedError(this.#slot));
    } else {
      if (lock.holder) this.#limit(caller);
      lock.enter(caller);
    }
  }

  /**
   * Those who have no lease yet. Not those who asked an instance that is still leaving: it serves
   * the code that its teardown waits for, which therefore must not wait for the next one.
   */
  #unanswered(callers: Caller[]): Caller[] {
    const current = this.#slot.replaced?.();
    return callers.filter(({ place, leaving }) => !place && !(leaving && leaving === current));
  }

  /** Has them ask for the next instance: at once, so that they come before any later call. */
  #move(callers: Caller[]): void {
    for (const caller of callers) {
      // Moving one caller may run the user's code, which may have ended the wait of another.
      if (!this.#waiting.has(caller)) continue;
      const { place, options, moved } = caller;
      if (options?.signal?.aborted) {
        caller.refuse(options.signal.reason);
        continue;
      }
      this.#moves++;
      caller.place = undefined;
      caller.moved = new AbortController();
      this.#limit(caller);
      this.#ask(caller, { signal: caller.moved.signal });
      moved?.abort(needless);
      leave(caller, place);
      caller.wake?.();
    }
  }

  /** Starts the caller's time limit, which then runs through any number of moves. */
  #limit(caller: Caller): void {
    const { signal, timeoutMs } = caller.options ?? {};
    caller.stopTimer ??= limitWait(
      this.#slot.name,
      { signal, timeoutMs: timeoutMs ?? defaultLockTimeoutMs },
      caller.refuse,
      "Its lock is held, and is not re-entrant: under a lease, use the lease's value. Otherwise release it sooner, or raise timeoutMs.",
      timeoutMs === undefined ? 0 : performance.now() - caller.startedAt,
    );
  }

  /**
   * A lock guards what its holder is given. That is one instance, or a forwarding proxy, through
   * which the holder of an old instance reaches the new one too.
   */
  #lockOf(value: unknown, replaced: AbortSignal | undefined): Lock<Caller> {
    const key = Object(value) === value ? (value as object) : (replaced ?? this);
    const lock = this.#locks.get(key) ?? new Lock();
    this.#locks.set(key, lock);
    return lock;
  }

  #instanceOf(replaced: AbortSignal): Instance {
    const known = this.#instances.get(replaced);
    if (known) return known;
    const instance: Instance = {};
    this.#instances.set(replaced, instance);
    replaced.addEventListener("abort", () =>
      this.#move([...this.#waiting].filter(({ place }) => !place || place.instance === instance)),
    );
    if (this.#slot.replaced?.() === replaced) {
      this.#slot.onDispose(() => this.#onDispose(instance, replaced.aborted));
    }
    return instance;
  }

  #onDispose(instance: Instance, wasReplaced: boolean): void {
    instance.disposed = { epoch: this.#slot.epoch };
    for (const caller of this.#waiting) {
      if (caller.place?.instance === instance) caller.refuse(disposedError(this.#slot));
    }
    // After a mere replacement a holder keeps its lock, since it may reach the next instance. It
    // loses it when that one ends in another way, or at resetAll().
    const holder = instance.lock?.holder;
    if (!wasReplaced && holder?.place?.instance?.disposed) instance.lock?.leave(holder);
  }
}
