/** Stands in for the host while the model runs: virtual time, stderr, and unhandled rejections. */
import { AsyncResource } from "node:async_hooks";

const hookedEvents = ["beforeExit", "exit", "SIGINT", "SIGTERM"];

function unref() {
  this.keepsAlive = false;
}

export class Host {
  /** Hears what is written to stderr. */
  onStderr = () => {};
  /** Hears what is given to `console.warn`. */
  onWarning = () => {};
  /** Hears of an unhandled rejection, or an exception from a timer. */
  onUnhandled = () => {};
  #now = 1_000_000;
  #draws = 0;
  #timers = new Set();

  /** Runs `code` with this in the place of the real timers, clock, random numbers and console. */
  async during(code) {
    const real = { setTimeout, clearTimeout };
    const { now } = Date;
    const { random } = Math;
    const { error, warn } = console;
    const { stackTraceLimit } = Error;
    const onUnhandled = (reason) => this.onUnhandled(reason);
    globalThis.setTimeout = (callback, ms) => {
      // As a real timer does, it carries the async context of the code that set it.
      const timer = {
        callback,
        context: new AsyncResource("timer"),
        // In binary fractions, so that the judges' sums of times are exact.
        due: this.#now + Math.ceil(ms * 1024) / 1024,
        keepsAlive: true,
        unref,
      };
      this.#timers.add(timer);
      return timer;
    };
    globalThis.clearTimeout = (timer) => this.#timers.delete(timer) || real.clearTimeout(timer);
    Date.now = performance.now = () => this.#now;
    Math.random = () => (this.#draws++ % 3) / 3;
    console.error = (value) => this.onStderr(value);
    console.warn = (text) => this.onWarning(text);
    // A report has the log instead, and capturing stacks would be most of the work.
    Error.stackTraceLimit = 0;
    process.on("unhandledRejection", onUnhandled);
    try {
      return await code();
    } finally {
      Object.assign(globalThis, real);
      Date.now = now;
      delete performance.now;
      Math.random = random;
      Object.assign(console, { error, warn });
      Error.stackTraceLimit = stackTraceLimit;
      process.off("unhandledRejection", onUnhandled);
    }
  }

  get now() {
    return this.#now;
  }

  /** Whether a timer is left that would keep a process running. */
  get isBusy() {
    for (const { keepsAlive } of this.#timers) if (keepsAlive) return true;
    return false;
  }

  get timers() {
    return this.#timers.size;
  }

  /** The number of timers and process listeners: what importing and defining must leave alone. */
  get activity() {
    return hookedEvents.reduce((sum, event) => sum + process.listenerCount(event), this.timers);
  }

  /** Moves the clock on to the next timer, if there is one, calls `moved`, and runs the timer. */
  tick(moved) {
    let next;
    for (const timer of this.#timers) if (!next || timer.due < next.due) next = timer;
    if (!next) return;
    this.#timers.delete(next);
    this.#now = Math.max(this.#now, next.due);
    moved();
    try {
      next.context.runInAsyncScope(next.callback);
    } catch (error) {
      this.onUnhandled(error);
    }
  }

  /** Moves the clock on and runs no timer, as when a frozen process thaws. */
  jump(ms) {
    this.#now += ms;
  }

  reset() {
    this.#now = 1_000_000;
    this.#draws = 0;
    this.#timers = new Set();
  }
}

/** Awaited in an async function, resolves once no promise callback is left to run. */
export const microtasksDone = () => new Promise((resolve) => process.nextTick(resolve));

/** Resolves once Node has also reported the unhandled rejections. */
export const rejectionsReported = () => new Promise((resolve) => setImmediate(resolve));
