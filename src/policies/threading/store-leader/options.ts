import { unknownOption } from "../../../support/checks.js";
import { kindOf, optionError } from "./errors.js";
import type { LeaderStore } from "./store.js";

/** The options of `storeLeader()`. */
export interface StoreLeaderOptions {
  /** Where the terms are kept. Every replica must reach the same one. */
  readonly store: LeaderStore;
  /**
   * How long a term lasts unless it is renewed, and so how long a crash leaves no leader. A standby
   * asks every twentieth of it, and a leader renews every fifth. Default 10,000.
   */
  readonly ttlMs?: number | undefined;
}

/** The options, checked, and the durations that follow from `ttlMs`. */
export interface Settings {
  readonly store: LeaderStore;
  readonly ttlMs: number;
  /** How often a standby asks, and how soon a renewal that failed is tried again. */
  readonly pollMs: number;
  readonly renewMs: number;
  /** How old a winning claim may be: an older one leaves too little time for a renewal. */
  readonly freshMs: number;
  /** From the sending of the last answered claim until the leader steps down. */
  readonly trustMs: number;
  /** From then also, until the instance is gone. The rest allows for clocks that differ in speed. */
  readonly stepDownMs: number;
}

export function toSettings(options: StoreLeaderOptions): Settings {
  if (Object(options) !== options || "claim" in options) {
    throw optionError("needs an object of options. Write storeLeader({ store }).");
  }
  const known = ["store", "ttlMs"];
  for (const option in options) {
    if (!known.includes(option)) throw unknownOption("storeLeader()", option, known);
  }
  const { store, ttlMs = 10_000 } = options;
  if (typeof store?.claim !== "function" || typeof store.release !== "function") {
    throw optionError(
      `needs store to have the methods claim and release, but received ${kindOf(store)}. Pass fileStore(folder), postgresStore({ connection }), redisStore(client) or a LeaderStore of your own.`,
    );
  }
  if (!Number.isSafeInteger(ttlMs) || ttlMs <= 0) {
    throw optionError(`needs ttlMs to be a whole number above 0, but received ${kindOf(ttlMs)}.`);
  }
  const percent = (share: number) => Math.ceil((ttlMs * share) / 100);
  return {
    store,
    ttlMs,
    pollMs: percent(5),
    renewMs: percent(20),
    freshMs: percent(50),
    trustMs: percent(70),
    stepDownMs: percent(90),
  };
}
