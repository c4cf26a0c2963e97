import { randomUUID } from "node:crypto";
import { after } from "../../../platform/timers.js";
import type { Link } from "../election.js";
import { msSince, now } from "../moment.js";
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
export class Session implements Link {
  /** When the last answered message was sent: the latest moment at which the lock was sure. */
  confirmedAt = now();

  readonly #client: Client;
  readonly #name: string;
  readonly #settings: Settings;
  readonly #claim: sql.Claim;
  /** The last answer about the lock, once the server has granted it. */
  #holder: sql.Reply | undefined;
  #failure: { readonly error: unknown } | undefined;
  #interrupt: ((error: unknown) => void) | undefined;
  #lastQuery: Promise<unknown> | undefined;
  #cancelWatchdog: (() => void) | undefined;
  #keepsProcessAlive = true;

  constructor(client: Client, name: string, settings: Settings) {
    this.#client = client;
    this.#name = name;
    this.#settings = settings;
    this.#claim = {
      key: BigInt(lockKey(name)),
      id: randomUUID(),
      silenceMs: settings.heartbeatTimeoutMs,
    };
    // Never removed: an `error` event without a listener would end the process.
    client.on("error", this.#onClientError);
  }

  get holdsLock(): boolean {
    return this.#holder !== undefined;
  }

  /** What it has failed with. */
  get error(): unknown {
    return this.#failure?.error;
  }

  /** Connects, and tries for the lock once. */
  async open(): Promise<void> {
    const ms = this.#settings.connection.connectionTimeoutMillis || defaultConnectTimeoutMs;
    this.#watch(ms, () => silenceError(this.#name, ms, "connectionTimeoutMillis"));
    await this.#wait(() => this.#client.connect());
    await this.#tryLock();
  }

  /** Sends a heartbeat after `ms`. Without the lock, that is a try for it. */
  async beatAfter(ms: number): Promise<void> {
    // Not part of the try itself: the first answer alone shows that the connection is right.
    if (!this.#holder) await this.#send(sql.finish);
    let cancel: (() => void) | undefined;
    await this.#wait(
      () =>
        new Promise<void>((resolve) => {
          cancel = after(ms, resolve, this.#keepsProcessAlive);
        }),
    ).finally(() => cancel?.());
    await (this.#holder ? this.#confirm() : this.#tryLock());
    // A process that was paused may read an old answer before any timer has had its turn.
    if (this.isLost()) throw this.error;
  }

  /** The fencing token for the lock that it holds, if the server can give one. */
  async takeToken(): Promise<bigint | undefined> {
    if (this.#holder?.fences !== "true") return undefined;
    this.#holder = await this.#send(sql.takeToken(this.#claim));
    return BigInt(this.#holder.token as string);
  }

  /** Whether the heartbeat deadline has passed. If so, the session fails without waiting for a timer. */
  isOverdue(): boolean {
    if (this.#trustLeftMs() > 0) return false;
    this.fail(this.#silence());
    return true;
  }

  /** Whether it is overdue, or has failed in another way. */
  isLost(): boolean {
    return this.#failure !== undefined || this.isOverdue();
  }

  msLeft(): number {
    return this.#settings.stepDownMs - msSince(this.confirmedAt);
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

  /**
   * Gives back the lock and disconnects. Never rejects. After a failure it only disconnects, which
   * makes a pooler drop the server connection too, with whatever a broken message has left on it.
   */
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

  async #tryLock(): Promise<void> {
    const reply = await this.#send(sql.tryLock(this.#claim));
    if (reply.answer === "read replica") throw readReplicaError(this.#name);
    if (reply.answer === "held") this.#holder = reply;
  }

  async #confirm(): Promise<void> {
    const reply = await this.#send(sql.heartbeat);
    if (reply[sql.marker] !== this.#claim.id) throw poolerError(this.#name);
  }

  async #unlock(): Promise<void> {
    await this.#lastQuery;
    await this.#client.query(sql.finish);
  }

  async #send(message: string): Promise<sql.Reply> {
    const sentAt = now();
    const results = await this.#wait(() => {
      const query = this.#client.query(message);
      this.#lastQuery = query;
      return query;
    });
    // The failure may have come in the same packet as the answer.
    this.#throwIfFailed();
    this.confirmedAt = sentAt;
    this.#watch(this.#trustLeftMs(), this.#silence);
    return Object.assign({}, ...[results].flat().flatMap(({ rows }) => rows));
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
    return this.#settings.heartbeatTimeoutMs - msSince(this.confirmedAt);
  }

  readonly #silence = () =>
    silenceError(this.#name, this.#settings.heartbeatTimeoutMs, "heartbeatTimeoutMs");

  readonly #onClientError = (error: unknown) =>
    this.fail(sessionError(this.#name, error, this.#client.password));
}
