import { packBuffers, reviveBuffers } from "../../../platform/buffers.js";
import { afterMessages, noWayToMain, type Port, type Threads } from "../../../platform/threads.js";
import {
  argumentError,
  disconnectedError,
  garbledError,
  incompatibleError,
  oldRuntimeError,
  silenceError,
  undefinedError,
} from "./messages.js";
import {
  ask,
  type Hello,
  helloType,
  protocol,
  type Refusal,
  type Reply,
  type Request,
  say,
} from "./protocol.js";
import { type Packed, unpack } from "./thrown.js";

const firstRetryMs = 10;
const longestRetryMs = 250;

/** Timers fire late, and `timeoutMs` promises an error within that time. */
const timerShare = 0.98;

export interface ConnectionOptions {
  readonly threads: Threads;
  readonly name: string;
  timeoutMs(): number;
  /** The main thread is disposing the instance that it last gave to `get` or `create`. */
  onGone(): void;
}

interface Pending {
  readonly what: Request[1];
  resolve(result: unknown): void;
  reject(error: unknown): void;
  /** Present for a request whose arrival the main thread has to confirm in time. */
  readonly cancelTimeout: (() => void) | undefined;
}

/** What there is to keep until the main thread has taken a port. */
interface Handshake {
  /** Copies of the requests so far, to send again on the next port. */
  readonly sent: Request[];
  /** Whether the main thread has seen a hello, and so lacks the name rather than the time. */
  seen: boolean;
  cancelRetry?(): void;
  cancelTimeout(): void;
}

/** A worker's end of its connection to one name. It keeps the thread alive only for an answer. */
export class Connection {
  /** The id of the newest request. */
  lastId = 0;
  closed = false;
  readonly #options: ConnectionOptions;
  readonly #pending = new Map<number, Pending>();
  #port!: Port;
  #handshake: Handshake | undefined;
  #generation: Int32Array | undefined;
  #ended: Int32Array | undefined;
  #ending = false;

  constructor(options: ConnectionOptions) {
    this.#options = options;
    const handshake: Handshake = {
      sent: [],
      seen: false,
      cancelTimeout: this.#limit((timeoutMs) =>
        this.#close(() =>
          (handshake.seen ? undefinedError : silenceError)(options.name, timeoutMs),
        ),
      ),
    };
    this.#handshake = handshake;
    this.#dial(handshake, firstRetryMs);
  }

  /** Whether the instance of that generation is still there. */
  isCurrent(generation: number): boolean {
    return !!this.#generation && Atomics.load(this.#generation, 0) === generation;
  }

  /** Whether that generation or a later one has ended. With an older main thread, any that has gone. */
  hasEnded(generation: number): boolean {
    if (!this.#generation || !this.#ended) return !this.isCurrent(generation);
    return Atomics.load(this.#ended, 0) >= generation;
  }

  request(what: Request[1], args: unknown[] = []): Promise<unknown> {
    const id = ++this.lastId;
    const { name } = this.#options;
    return new Promise((resolve, reject) => {
      const cancelTimeout =
        typeof what === "string"
          ? undefined
          : this.#limit((timeoutMs) => this.#take(id)?.reject(silenceError(name, timeoutMs)));
      if (!this.#pending.size) this.#port.ref();
      this.#pending.set(id, { what, resolve, reject, cancelTimeout });
      try {
        this.#send(packBuffers([id, what, ...args]));
      } catch (cause) {
        this.#take(id)?.reject(argumentError(name, what, cause));
      }
    });
  }

  /** Gives back the lease that request `id` asked for. If it is still pending, it fails so. */
  release(id: number, reason?: unknown): void {
    this.#send([id, ask.release]);
    this.#take(id)?.reject(reason);
  }

  /** Closes once the requests under way have their answers. */
  end(): void {
    this.#ending = true;
    if (!this.#pending.size) this.#close();
  }

  #limit(expire: (timeoutMs: number) => void): () => void {
    const timeoutMs = this.#options.timeoutMs();
    return afterMessages(timeoutMs * timerShare, () => expire(timeoutMs));
  }

  /** Requests go out behind the hello at once, so a thread that then gets busy holds up nothing. */
  #dial(handshake: Handshake, retryMs: number): void {
    const { threads, name } = this.#options;
    const { port1: port, port2 } = threads.channel();
    this.#port = port;
    port.on("message", (message: Reply | Refusal) => this.#receive(reviveBuffers(message)));
    port.on("messageerror", () => this.#audit());
    port.on("close", () => port === this.#port && !this.#handshake && this.#close());
    for (const request of handshake.sent) port.postMessage(request);

    // The main thread may be about to define the name. A welcome, if any, comes before this does.
    const retry = () => {
      if (this.#handshake !== handshake) return;
      handshake.seen = true;
      handshake.cancelRetry = afterMessages(retryMs, () => {
        port.close();
        this.#dial(handshake, Math.min(retryMs * 2, longestRetryMs));
      });
    };
    const hello: Hello = { type: helloType, protocol, name, port: port2 };
    threads
      .sendToMain(hello, port2)
      .then(retry, (error) =>
        error === noWayToMain ? this.#close(() => oldRuntimeError(name)) : retry(),
      );
  }

  #send(request: Request): void {
    this.#handshake?.sent.push(structuredClone(request));
    this.#port.postMessage(request);
  }

  #receive([kind, id, value, more]: Reply | Refusal): void {
    switch (kind) {
      case say.result:
        this.#take(id)?.resolve(value);
        break;
      case say.failure:
        this.#take(id)?.reject(unpack(value as Packed));
        break;
      case say.received:
        this.#pending.get(id)?.cancelTimeout?.();
        break;
      case say.welcome:
        this.#generation = value as Int32Array;
        this.#ended = more as Int32Array | undefined;
        this.#endHandshake();
        break;
      case say.gone:
        this.#options.onGone();
        break;
      case say.garbled:
        this.#audit();
        break;
      case "incompatible":
        this.#close(() => incompatibleError(this.#options.name, id));
    }
  }

  /** An unreadable message has no id, so ask which requests can still expect an answer. */
  #audit(): void {
    const earlier = [...this.#pending.keys()];
    const failAllBut = (running: unknown) => {
      for (const id of earlier) {
        const lost = !(running as number[]).includes(id) && this.#take(id);
        if (lost) lost.reject(garbledError(this.#options.name, lost.what));
      }
    };
    this.request(ask.audit).then(failAllBut, () => this.closed || this.#audit());
  }

  #take(id: number): Pending | undefined {
    const pending = this.#pending.get(id);
    if (!pending) return undefined;
    this.#pending.delete(id);
    pending.cancelTimeout?.();
    if (!this.#pending.size) {
      if (this.#ending || this.#handshake) this.#close();
      else this.#port.unref();
    }
    return pending;
  }

  #endHandshake(): void {
    this.#handshake?.cancelTimeout();
    this.#handshake?.cancelRetry?.();
    this.#handshake = undefined;
  }

  #close(error = () => disconnectedError(this.#options.name)): void {
    if (this.closed) return;
    this.closed = true;
    this.#generation = undefined;
    this.#endHandshake();
    this.#port.close();
    for (const id of this.#pending.keys()) this.#take(id)?.reject(error());
  }
}
