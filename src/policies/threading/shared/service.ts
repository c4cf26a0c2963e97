import type { Slot } from "../../../contract/policies.js";
import type { Port } from "../../../platform/threads.js";
import { after } from "../../../platform/timers.js";
import { protocol, type Sighting } from "./protocol.js";
import { Session } from "./session.js";

const sharedNumber = () => new Int32Array(new SharedArrayBuffer(4));

/** One name on the main thread: its newest definition, and which instance that has. */
export class Service {
  readonly protocol = protocol;
  slot: Slot;
  /** In shared memory, so that a worker can tell at once whether the instance it saw is there. */
  readonly generation = sharedNumber().fill(1);
  /** The newest generation that ended, as opposed to being replaced. Its dependents go with it. */
  readonly ended = sharedNumber();
  /** The sessions to tell when the current instance goes. */
  readonly watchers = new Set<Session>();
  /** Stands for the instance whose going will begin the next generation. */
  #watched: object | undefined;

  constructor(slot: Slot) {
    this.slot = slot;
  }

  accept(port: Port): void {
    new Session(this, port).open();
  }

  adopt(slot: Slot): void {
    if (slot === this.slot) return;
    this.slot = slot;
    this.#advance(true);
  }

  /** Dependents that stayed through a replacement must hear of the end of the next instance too. */
  expect(): void {
    if (this.watchers.size) after(0, () => this.#watch(), false);
  }

  /** Describes the current instance to a worker. */
  sight(): Sighting {
    const real = this.#watch();
    return [this.slot.hasInstance ? Atomics.load(this.generation, 0) : 0, real];
  }

  /** Says whether there is a real instance. */
  #watch(): boolean {
    if (this.#watched) return true;
    const watched = {};
    // A slot of the first release has no `replaced`, and no replacements.
    const replaced = this.slot.replaced?.();
    const isWatched = () => this.#watched === watched;
    if (!this.slot.onDispose(() => isWatched() && this.#advance(!replaced?.aborted))) return false;
    replaced?.addEventListener("abort", () => isWatched() && this.#followReplacement());
    this.#watched = watched;
    return true;
  }

  #followReplacement(): void {
    const { slot } = this;
    if (slot.replaced?.()?.aborted !== false) {
      this.#advance(false);
      return;
    }
    // Its successor is current already, so for a worker nothing changes: that one is pinned too.
    this.#watched = undefined;
    this.#watch();
    if (this.watchers.size) (slot.get() as Promise<unknown>).catch(() => {});
  }

  #advance(ends: boolean): void {
    this.#watched = undefined;
    if (ends) Atomics.store(this.ended, 0, Atomics.load(this.generation, 0));
    Atomics.add(this.generation, 0, 1);
    for (const session of this.watchers) session.sayGone();
    if (ends) this.watchers.clear();
  }
}
