import type { SingletonError } from "../../../contract/errors.js";
import type { State } from "../../../contract/types.js";
import { Connection, type ConnectionOptions } from "./connection.js";
import { oldMainThreadError } from "./messages.js";
import { ask, type Done, type Sighting } from "./protocol.js";

/** A lease on the main thread, from the moment that it is asked for. */
export interface RemoteLease {
  readonly granted: Promise<unknown>;
  /** `reason` is what `granted` rejects with if it is still pending. */
  release(reason?: unknown): void;
}

/** The main thread's instance as one worker knows it, over as many connections as that takes. */
export class Link {
  readonly #options: ConnectionOptions;
  #connection: Connection | undefined;
  /** The generation of the instance that last answered, or 0. */
  #seen = 0;
  /** The same, if `get` or `create` got it: that pins it, and its end is announced. */
  #pinned = 0;
  /** How many requests are out that may create the instance. */
  #asking = 0;
  /** How many `destroy` requests are out. */
  #destroying = 0;
  #destroyed = false;
  /** The first generation that was pinned since `unpin()`: dependents here may be built on it. */
  #oldest = 0;
  /** How many `invalidate` requests are out. */
  #invalidating = 0;

  constructor(options: ConnectionOptions) {
    this.#options = options;
  }

  get state(): State {
    if (this.#destroying) return "destroying";
    if (this.#isCurrent(this.#seen)) return "active";
    if (this.#asking) return "creating";
    return this.#destroyed ? "destroyed" : "virgin";
  }

  /** Whether an instance that `get` or `create` got since `unpin()` has ended. A replacement is no end. */
  get outdated(): boolean {
    return this.#oldest !== 0 && (this.#connection?.hasEnded(this.#oldest) ?? true);
  }

  /** Nothing in this thread was built on the instances so far. The next `get` asks anew. */
  unpin(): void {
    this.#pinned = 0;
    this.#oldest = 0;
  }

  disconnect(): void {
    this.#connection?.end();
    this.#connection = undefined;
    this.#destroyed = false;
  }

  call(method: string, args: unknown[]): Promise<unknown> {
    return this.#open().request(method, args);
  }

  /** Sends nothing if that could change nothing. */
  get(): Promise<void> | undefined {
    const settled = !this.#asking && !this.#destroying;
    return settled && this.#isCurrent(this.#pinned) ? undefined : this.#reach(ask.get);
  }

  start(): Promise<void> {
    return this.#reach(ask.start);
  }

  create(args: unknown[]): Promise<void> {
    return this.#reach(ask.create, args);
  }

  async destroy(timeoutMs: number | undefined): Promise<void> {
    this.#destroying++;
    try {
      this.#destroyed = (await this.#open().request(ask.destroy, [timeoutMs])) === "destroyed";
    } catch (error) {
      // Failures in teardown do not save the instance.
      this.#destroyed ||= error instanceof AggregateError;
      throw error;
    } finally {
      this.#destroying--;
    }
  }

  async invalidate(): Promise<void> {
    this.#invalidating++;
    try {
      await this.#request(ask.invalidate);
    } finally {
      this.#invalidating--;
    }
  }

  refresh(): Promise<void> {
    return this.#reach(ask.refresh);
  }

  acquire(): RemoteLease {
    return this.#lease(() => this.#reach(ask.acquire));
  }

  keepAlive(): RemoteLease {
    return this.#lease((connection) => connection.request(ask.keepAlive));
  }

  #lease(request: (connection: Connection) => Promise<unknown>): RemoteLease {
    const connection = this.#open();
    const granted = request(connection);
    const id = connection.lastId;
    return { granted, release: (reason) => connection.release(id, reason) };
  }

  #open(): Connection {
    if (!this.#connection || this.#connection.closed) {
      this.#connection = new Connection(this.#options);
    }
    return this.#connection;
  }

  #isCurrent(generation: number): boolean {
    return !this.#invalidating && !!this.#connection?.isCurrent(generation);
  }

  /** A request whose answer describes the instance. */
  #request(what: number, args?: unknown[]): Promise<unknown> {
    const answer = this.#open().request(what, args);
    if (what !== ask.invalidate && what !== ask.refresh) return answer;
    return answer.then((result) => {
      if (!Array.isArray(result)) return (result as Done).sighting;
      throw oldMainThreadError(this.#options.name, what === ask.refresh ? "refresh" : "invalidate");
    });
  }

  async #reach(what: number, args?: unknown[]): Promise<void> {
    this.#asking++;
    try {
      const [generation, real] = (await this.#request(what, args)) as Sighting;
      this.#seen = generation;
      this.#destroyed = false;
      if (real && (what === ask.get || what === ask.create)) {
        this.#oldest ||= generation;
        this.#pinned = generation;
      }
    } catch (error) {
      const { code, singleton } = Object(error) as SingletonError;
      if (code === "DEAD_REFERENCE" && singleton === this.#options.name) this.#destroyed = true;
      throw error;
    } finally {
      this.#asking--;
    }
  }
}
