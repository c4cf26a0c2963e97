/** The callers who wait for the lock of an `exclusive` singleton, from one instance to the next. */
import { SingletonError } from "../../core/contract/errors.js";
import type { Slot } from "../../core/contract/policies.js";
import type { Lease, LeaseOptions } from "../../core/contract/types.js";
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
  /** Its latest request for a lease. The answers to earlier ones are given back. */
  request: unknown;
  /** The signal of an instance that was being replaced already when it asked. */
  leaving: AbortSignal | undefined;
  place: Place | undefined;
  stopTimer: (() => void) | undefined;
  /** Withdraws the request that it made when it moved. */
  moved: AbortController | undefined;
  grant(): void;
  refuse(error: unknown): void;
}

function leave(caller: Caller, place = caller.place): void {
  place?.lock.leave(caller);
  place?.lease.release();
}

export class Line {
  readonly #slot: Slot;
  /** Those who do not have the lock yet, in the order of their calls. */
  readonly #waiting = new Set<Caller>();
  readonly #instances = new WeakMap<AbortSignal, Instance>();
  readonly #locks = new WeakMap<object, Lock<Caller>>();

  constructor(slot: Slot) {
    this.#slot = slot;
  }

  /** Gives a lease with the lock. During a teardown, it may be borrowed from `holds`. */
  join(options?: LeaseOptions, holds?: Holds): Promise<Lease<unknown>> {
    return new Promise((resolve, reject) => {
      const end = () => {
        this.#waiting.delete(caller);
        caller.request = undefined;
        caller.stopTimer?.();
      };
      const caller: Caller = {
        options,
        holds,
        startedAt: performance.now(),
        request: undefined,
        leaving: undefined,
        place: undefined,
        stopTimer: undefined,
        moved: undefined,
        grant() {
          end();
          resolve(makeLease(caller.place?.lease.value, () => leave(caller)));
        },
        refuse(error) {
          end();
          caller.moved?.abort(error);
          leave(caller);
          reject(error);
        },
      };
      // Leases on the instance that is leaving may be on their way to earlier callers.
      if (this.#slot.replaced?.()?.aborted) this.#move(this.#unanswered([...this.#waiting]));
      this.#waiting.add(caller);
      this.#ask(caller, options);
    });
  }

  /** The lease comes first, so that a teardown lets all who are already in line have their turn. */
  #ask(caller: Caller, options: LeaseOptions | undefined): void {
    const slot = this.#slot;
    const borrowed = caller.holds?.borrow();
    const request = Promise.resolve(borrowed ?? slot.acquire(options));
    const current = slot.replaced?.();
    caller.leaving = current?.aborted ? current : undefined;
    caller.request = request;
    // It may be replaced before the lease has arrived.
    if (current) this.#instanceOf(current);
    request.then(
      (lease) => {
        if (caller.request !== request) return lease.release();
        this.#enter(caller, lease, borrowed ? current : slot.replaced?.(lease));
      },
      (error) => caller.request === request && caller.refuse(error),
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
      const { place, options } = caller;
      if (options?.signal?.aborted) {
        caller.refuse(options.signal.reason);
        continue;
      }
      caller.place = undefined;
      caller.moved ??= new AbortController();
      this.#limit(caller);
      this.#ask(caller, { signal: caller.moved.signal });
      leave(caller, place);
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
    const { name, epoch } = this.#slot;
    instance.disposed = { epoch };
    for (const caller of this.#waiting) {
      if (caller.place?.instance !== instance) continue;
      const detail = "was disposed while this call waited for its lock. Release leases sooner.";
      caller.refuse(new SingletonError("DEAD_REFERENCE", name, detail));
    }
    // After a mere replacement a holder keeps its lock, since it may reach the next instance. It
    // loses it when that one ends in another way, or at resetAll().
    const holder = instance.lock?.holder;
    if (!wasReplaced && holder?.place?.instance?.disposed) instance.lock?.leave(holder);
  }
}
