import { randomUUID } from "node:crypto";
import { after } from "../../../platform/timers.js";
import type { Client } from "./driver.js";
import { poolerError, readReplicaError, sessionError, silenceError } from "./errors.js";
import { lockKey } from "./key.js";
import type { Settings } from "./options.js";
import * as sql from "./sql.js";

const defaultConnectTimeoutMs = 10_000;

/** How long `close()` waits for the server. Cutting the connection frees the lock as well. */
const goodbyeMs = 1000;

/**
 * One connection, and the lock that it may hold. One thing is awaited at a time. After its first
 * failure it is never trusted again: every wait rejects with that failure.
 */
export class Session {
  /** Whether the server has granted the lock. */
  holdsLock = false;
  /** When the last answered heartbeat was sent: the latest moment at which the lock was sure. */
  confirmedAt = 0;
  /** Whether the server ends the session of a frozen process. */
  expires = false;

  readonly #client: Client;
  readonly #name: string;
  readonly #settings: Settings;
  readonly #key: string;
  readonly #mark = randomUUID();
  #failure: { readonly error: unknown } | undefined;
  #interrupt: ((error: unknown) => void) | undefined;
  #lastQuery: Promise<unknown> | undefined;
  #cancelWatchdog: (() => void) | undefined;
  #keepsProcessAlive = true;

  constructor(client: Client, name: string, settings: Settings) {
    this.#client = client;
    this.#name = name;
    this.#settings = settings;
    this.#key = lockKey(name);
    // Never removed: an `error` event without a listener would end the process.
    client.on("error", this.#onClientError);
  }

  /** Connects, and tries for the lock once. */
  async open(): Promise<void> {
    const { connection, heartbeatTimeoutMs } = this.#settings;
    const ms = connection.connectionTimeoutMillis || defaultConnectTimeoutMs;
    this.#watch(ms, () => silenceError(this.#name, ms, "connectionTimeoutMillis"));
    await this.#wait(() => this.#client.connect());
    // Linux takes no keepalive time above 32767 s.
    const keepaliveSeconds = Math.min(Math.ceil(heartbeatTimeoutMs / 3000), 32_767);
    const { expiry } = await this.#beat(sql.setUp, heartbeatTimeoutMs, keepaliveSeconds);
    this.expires = expiry !== null;
  }

  /** Sends a heartbeat after `ms`. Without the lock, that is a try for it. */
  async beatAfter(ms: number): Promise<void> {
    let cancel: (() => void) | undefined;
    await this.#wait(
      () =>
        new Promise<void>((resolve) => {
          cancel = after(ms, resolve, this.#keepsProcessAlive);
        }),
    ).finally(() => cancel?.());
    await this.#beat(sql.heartbeat, this.holdsLock);
    // A process that was paused may read an old answer before any timer has had its turn.
    if (this.#trustLeftMs() <= 0) this.fail(this.#silence());
    this.#throwIfFailed();
  }

  /** Ends the current wait and all later ones with `error`. The connection stays as it is. */
  fail(error: unknown): void {
    this.#failure ??= { error };
    this.#cancelWatchdog?.();
    this.#interrupt?.(this.#failure.error);
  }

  /** Lets the process end although the session is open. */
  unref(): void {
    this.#keepsProcessAlive = false;
    this.#client.connection.stream.unref?.();
  }

  /** Gives back the lock and disconnects. Never rejects. */
  async close(): Promise<void> {
    const unlocks = this.holdsLock && !this.#failure;
    this.fail(undefined);
    if (unlocks) {
      await new Promise<void>((resolve) => {
        const cancel = after(goodbyeMs, resolve);
        // A failure here means that the connection is gone, and the lock goes with it.
        this.#unlock()
          .then(resolve, () => resolve())
          .then(cancel);
      });
    }
    this.cut();
  }

  /** Disconnects without waiting for the server. */
  cut(): void {
    // `end()` says goodbye, but would then wait for ever on a silent connection.
    this.#client.end();
    this.#client.connection.stream.destroy();
  }

  async #unlock(): Promise<void> {
    await this.#lastQuery;
    await this.#client.query(sql.unlock, [this.#key]);
  }

  async #beat(statement: string, ...values: unknown[]): Promise<sql.Reply> {
    const sentAt = performance.now();
    const { rows } = await this.#wait(() => {
      const query = this.#client.query(statement, [this.#mark, this.#key, ...values]);
      this.#lastQuery = query;
      return query;
    });
    // The failure may have come in the same packet as the answer.
    this.#throwIfFailed();
    const [reply] = rows;
    if (reply.answer === "read replica") throw readReplicaError(this.#name);
    if (reply.answer === "shared") throw poolerError(this.#name);
    this.holdsLock = reply.answer === "held";
    this.confirmedAt = sentAt;
    this.#watch(this.#trustLeftMs(), this.#silence);
    return reply;
  }

  #throwIfFailed(): void {
    if (this.#failure) throw this.#failure.error;
  }

  #wait<T>(begin: () => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      this.#throwIfFailed();
      this.#interrupt = reject;
      begin().then(resolve, this.#onClientError);
    });
  }

  /** The timer holds no process: while the session should, its socket does. */
  #watch(ms: number, error: () => unknown): void {
    this.#cancelWatchdog?.();
    this.#cancelWatchdog = after(Math.max(0, ms), () => this.fail(error()), false);
  }

  #trustLeftMs(): number {
    return this.confirmedAt + this.#settings.heartbeatTimeoutMs - performance.now();
  }

  readonly #silence = () =>
    silenceError(this.#name, this.#settings.heartbeatTimeoutMs, "heartbeatTimeoutMs");

  readonly #onClientError = (error: unknown) =>
    this.fail(sessionError(this.#name, error, this.#client.password));
}
