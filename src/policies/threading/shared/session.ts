import type { Slot } from "../../../contract/policies.js";
import type { Lease } from "../../../contract/types.js";
import { packBuffers, reviveBuffers } from "../../../platform/buffers.js";
import type { Port } from "../../../platform/threads.js";
import { Caller } from "./caller.js";
import { oldMainThreadError, outcomeError } from "./messages.js";
import { ask, type Done, type Request, type Sighting, say } from "./protocol.js";
import { pack } from "./thrown.js";

/** What a session needs of the name that it serves. */
interface Service {
  readonly slot: Slot;
  readonly generation: Int32Array;
  readonly ended: Int32Array;
  readonly watchers: Set<Session>;
  sight(): Sighting;
}

/** The main thread's end of one worker's connection to one name. */
export class Session {
  readonly #service: Service;
  readonly #port: Port;
  #caller: Caller;
  /** For each lease, held or awaited: the function that gives it up. */
  readonly #leases = new Map<number, () => void>();
  readonly #running = new Set<number>();
  #closed = false;

  constructor(service: Service, port: Port) {
    this.#service = service;
    this.#port = port;
    this.#caller = new Caller(service.slot);
  }

  open(): void {
    const port = this.#port;
    port.postMessage([say.welcome, 0, this.#service.generation, this.#service.ended]);
    port.on("message", (request: Request) => this.#receive(reviveBuffers(request)));
    port.on("messageerror", () => port.postMessage([say.garbled, 0]));
    // However the worker ends, its port closes. Its calls in flight keep their own leases.
    port.on("close", () => {
      this.#closed = true;
      this.#service.watchers.delete(this);
      for (const id of this.#leases.keys()) this.#release(id);
    });
    port.unref();
  }

  sayGone(): void {
    this.#port.postMessage([say.gone, 0]);
  }

  #receive([id, what, ...args]: Request): void {
    if (what === ask.release) {
      this.#release(id);
      return;
    }
    const { slot } = this.#service;
    if (this.#caller.slot !== slot) this.#caller = new Caller(slot);
    this.#running.add(id);
    const outcome =
      typeof what === "string" ? this.#caller.call(what, args) : this.#operate(id, what, args);
    outcome.then(
      (result) => this.#answer(id, what, say.result, result),
      (error) => this.#answer(id, what, say.failure, error),
    );
  }

  #answer(id: number, what: Request[1], kind: number, value: unknown): void {
    this.#running.delete(id);
    const failed = kind === say.failure;
    try {
      this.#port.postMessage(packBuffers([kind, id, failed ? pack(value) : value]));
    } catch (cause) {
      const error = outcomeError(
        this.#caller.slot.name,
        what,
        failed ? "threw" : "returned",
        cause,
      );
      this.#port.postMessage([say.failure, id, pack(error)]);
    }
  }

  async #operate(id: number, what: number, args: unknown[]): Promise<unknown> {
    const caller = this.#caller;
    const { slot } = caller;
    // First, because a `create` may block this thread for longer than the worker waits.
    this.#port.postMessage([say.received, id]);
    switch (what) {
      case ask.get:
        await slot.get();
        return this.#watch();
      case ask.create:
        await slot.create(...args);
        return this.#watch();
      case ask.start:
        await slot.start();
        return this.#service.sight();
      case ask.destroy:
        await slot.destroy({ timeoutMs: args[0] as number | undefined });
        return slot.state;
      case ask.acquire:
        return this.#acquire(id, caller);
      case ask.keepAlive:
        this.#leases.set(id, caller.holds.add(slot.keepAlive()));
        return undefined;
      case ask.invalidate:
        return this.#replace(slot, "invalidate");
      case ask.refresh:
        return this.#replace(slot, "refresh");
      default:
        return [...this.#running];
    }
  }

  async #replace(slot: Slot, call: "invalidate" | "refresh"): Promise<Done> {
    // The newest definition may come from another copy of the library than this session.
    if (!slot[call]) throw oldMainThreadError(slot.name, call);
    await slot[call]();
    return { sighting: this.#service.sight() };
  }

  #watch(): Sighting {
    if (!this.#closed) this.#service.watchers.add(this);
    return this.#service.sight();
  }

  async #acquire(id: number, caller: Caller): Promise<Sighting> {
    const controller = new AbortController();
    this.#leases.set(id, () => controller.abort());
    const lease: Lease<unknown> = await caller.slot.acquire({ signal: controller.signal });
    if (controller.signal.aborted) lease.release();
    else this.#leases.set(id, caller.hold(lease));
    return this.#service.sight();
  }

  #release(id: number): void {
    this.#leases.get(id)?.();
    this.#leases.delete(id);
  }
}
