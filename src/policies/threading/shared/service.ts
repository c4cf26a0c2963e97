import type { Slot } from "../../../core/contract/policies.js";
import type { Port } from "../../../platform/threads.js";
import { protocol, type Sighting } from "./protocol.js";
import { Session } from "./session.js";

/** One name on the main thread: its newest definition, and which instance that has. */
export class Service {
  readonly protocol = protocol;
  slot: Slot;
  /** In shared memory, so that a worker can tell at once whether the instance it saw is there. */
  readonly generation = new Int32Array(new SharedArrayBuffer(4)).fill(1);
  /** The sessions to tell when the current instance goes. */
  readonly watchers = new Set<Session>();
  /** Whether the current instance's disposal will begin the next generation. */
  #watching = false;

  constructor(slot: Slot) {
    this.slot = slot;
  }

  accept(port: Port): void {
    new Session(this, port).open();
  }

  adopt(slot: Slot): void {
    if (slot === this.slot) return;
    this.slot = slot;
    this.#advance();
  }

  /** Describes the current instance to a worker. */
  sight(): Sighting {
    const { slot } = this;
    this.#watching ||= slot.onDispose(() => slot === this.slot && this.#advance());
    return [slot.hasInstance ? Atomics.load(this.generation, 0) : 0, this.#watching];
  }

  #advance(): void {
    this.#watching = false;
    Atomics.add(this.generation, 0, 1);
    for (const session of this.watchers) session.sayGone();
    this.watchers.clear();
  }
}
