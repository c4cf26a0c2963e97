/** One name under which a process speaks to the store. It serves for one term at most. */
import { randomUUID } from "node:crypto";
import { after } from "../../../platform/timers.js";
import { nonsenseError, storeError } from "./errors.js";
import type { Settings } from "./options.js";

/** How long `release()` waits for the store. The term runs out without it, too. */
const goodbyeMs = 1000;

export class Holder {
  readonly #id = randomUUID();
  readonly #name: string;
  readonly #settings: Settings;
  readonly #unanswered = new Set<Promise<unknown>>();

  constructor(name: string, settings: Settings) {
    this.#name = name;
    this.#settings = settings;
  }

  /** The token, or nothing if another has the term. It may never settle. */
  async claim(): Promise<bigint | undefined> {
    const { store, ttlMs } = this.#settings;
    const claim = this.#ask(() => store.claim(this.#name, this.#id, ttlMs));
    this.#unanswered.add(claim);
    const answer = await claim.finally(() => this.#unanswered.delete(claim));
    if (typeof answer === "bigint" || answer === undefined || answer === null) {
      return answer ?? undefined;
    }
    throw nonsenseError(this.#name, answer);
  }

  /**
   * Ends its term, and again after each claim that is still on its way, which may begin another.
   * Resolves to what the store failed with, if it did. `waits: false` holds no process meanwhile.
   */
  release(waits = true): Promise<unknown> {
    const end = () => this.#ask(() => this.#settings.store.release(this.#name, this.#id));
    const late = [...this.#unanswered].map((claim) =>
      // One that failed may have taken effect all the same.
      claim.then((token) => (token === undefined ? undefined : end()), end),
    );
    return new Promise((resolve) => {
      const cancel = after(goodbyeMs, () => resolve(undefined), waits);
      Promise.all([end(), ...late])
        .then(() => resolve(undefined), resolve)
        .then(cancel);
    });
  }

  async #ask<T>(call: () => Promise<T>): Promise<T> {
    try {
      return await call();
    } catch (error) {
      throw storeError(this.#name, error);
    }
  }
}
