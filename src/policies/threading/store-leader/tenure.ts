/** Wins a term in the store, and keeps it by renewing. `../election.ts` has the model. */
import { after } from "../../../platform/timers.js";
import { pause } from "../candidacy.js";
import type { Bid, Link, Lock } from "../election.js";
import { type Moment, msSince, now } from "../moment.js";
import { lostTermError, silenceError } from "./errors.js";
import { Holder } from "./holder.js";
import type { Settings } from "./options.js";

/** The least that the first contact is given, however short the term: its failure fails `start()`. */
const firstContactMs = 10_000;

/** Claims until it has a term. Each claim has a new holder, so one that is given up touches no other. */
export async function win(bid: Bid, settings: Settings): Promise<Lock> {
  const { slot, signal } = bid;
  // The first claim may have to load a driver and connect.
  const firstMs = Math.max(settings.ttlMs, bid.isFirstContact ? firstContactMs : 0);
  for (let limitMs = firstMs; ; limitMs = settings.freshMs) {
    signal.throwIfAborted();
    const holder = new Holder(slot.name, settings);
    const sentAt = now();
    const token = await claimWithin(limitMs, holder, bid).catch(async (error) => {
      // The store may have granted it. A process that is leaving waits, or nobody would release it.
      const released = holder.release(signal.aborted);
      if (signal.aborted) await released;
      throw error;
    });
    if (token !== undefined && msSince(sentAt) <= settings.freshMs) {
      const link = new Tenure(holder, token, sentAt, bid, settings);
      bid.entered(link);
      return { token, link, release: () => link.release() };
    }
    bid.entered();
    if (token !== undefined) await holder.release();
    else await pause(settings.pollMs, signal);
  }
}

function claimWithin(ms: number, holder: Holder, { slot, signal }: Bid) {
  return new Promise<bigint | undefined>((resolve, reject) => {
    const finish = () => {
      cancel();
      signal.removeEventListener("abort", giveUp);
    };
    const giveUp = () => {
      finish();
      reject(signal.aborted ? signal.reason : silenceError(slot.name, ms));
    };
    const cancel = after(ms, giveUp);
    signal.addEventListener("abort", giveUp);
    holder.claim().then(resolve, reject).then(finish);
  });
}

/** A term that was won. No renewal waits for the one before it, so one that hangs holds up nothing. */
class Tenure implements Link {
  error: unknown;

  readonly #holder: Holder;
  readonly #token: bigint;
  readonly #bid: Bid;
  readonly #settings: Settings;
  /** When the last answered claim was sent. */
  #confirmedAt: Moment;
  /** What the last renewal since then has failed with. */
  #setback: unknown;
  /** Absent once it is cut. */
  #renewal: { readonly dueAt: number; cancel(): void } | undefined;
  #cancelWatchdog: (() => void) | undefined;
  #keepsProcessAlive = true;

  constructor(holder: Holder, token: bigint, sentAt: Moment, bid: Bid, settings: Settings) {
    this.#holder = holder;
    this.#token = token;
    this.#bid = bid;
    this.#settings = settings;
    this.#confirmedAt = sentAt;
    this.#watch();
    this.#renewAt(sentAt.monotonic + settings.renewMs);
  }

  isOverdue(): boolean {
    if (msSince(this.#confirmedAt) >= this.#settings.trustMs) this.#timeOut();
    return this.error !== undefined;
  }

  isLost(): boolean {
    return this.isOverdue();
  }

  msLeft(): number {
    return this.#settings.stepDownMs - msSince(this.#confirmedAt);
  }

  unref(): void {
    this.#keepsProcessAlive = false;
    if (this.#renewal) this.#renewAt(this.#renewal.dueAt);
  }

  cut(): void {
    this.#cancelWatchdog?.();
    this.#renewal?.cancel();
    this.#renewal = undefined;
  }

  async release(): Promise<void> {
    this.cut();
    // A lost term is about to run out, and a wait for its store would count against the disposer.
    if (this.error) return void this.#holder.release(false);
    const error = await this.#holder.release();
    // The next leader will be late.
    if (error) this.#bid.slot.report(error);
  }

  #renewAt(dueAt: number): void {
    this.#renewal?.cancel();
    const ms = Math.max(0, dueAt - performance.now());
    this.#renewal = { dueAt, cancel: after(ms, () => this.#renew(), this.#keepsProcessAlive) };
  }

  /** Goes on while it steps down: a store that is back then keeps others out until it is gone. */
  async #renew(): Promise<void> {
    // After so long a pause a claim would begin a term, not extend one.
    if (this.isOverdue() && this.msLeft() <= 0) return this.cut();
    const sentAt = now();
    this.#renewAt(sentAt.monotonic + this.#settings.renewMs);
    let token: bigint | undefined;
    try {
      token = await this.#holder.claim();
    } catch (error) {
      this.#setback = error;
      const soon = performance.now() + this.#settings.pollMs;
      if (this.#renewal) this.#renewAt(Math.min(soon, this.#renewal.dueAt));
      return;
    }
    if (!this.#renewal) return;
    if (token !== this.#token) {
      this.cut();
      this.#fail(lostTermError(this.#bid.slot.name));
    } else if (!this.isOverdue() && sentAt.monotonic > this.#confirmedAt.monotonic) {
      this.#confirmedAt = sentAt;
      this.#setback = undefined;
      this.#watch();
    }
  }

  #watch(): void {
    this.#cancelWatchdog?.();
    const ms = this.#settings.trustMs - msSince(this.#confirmedAt);
    this.#cancelWatchdog = after(Math.max(0, ms), () => this.#timeOut(), false);
  }

  #timeOut(): void {
    this.#fail(this.#setback ?? silenceError(this.#bid.slot.name, this.#settings.trustMs));
  }

  #fail(error: unknown): void {
    if (this.error) return;
    this.error = error;
    // Not at once: `leadership()` may be what noticed, and it only reads.
    Promise.resolve(error).then(this.#bid.lost);
  }
}
