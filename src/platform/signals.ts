/** From a signal or a crash to the end of the process. */
import { constants } from "node:os";
import { SingletonError } from "../contract/errors.js";
import { isClusterWorker, stopWorkers } from "./cluster.js";
import { dieOf, flushOutput } from "./end-process.js";
import { after } from "./timers.js";

/** What to listen for, and how to stop. */
export interface StopPlan {
  readonly signals: readonly NodeJS.Signals[];
  readonly crashes: boolean;
  readonly delayMs: number;
  readonly timeoutMs: number;
  readonly deadlineMs: number;
  /** Tells the program that it is about to stop. */
  announce(): void;
  shutDown(deadlineMs: number): Promise<void>;
}

const crashEvents = ["uncaughtException", "unhandledRejection"];

/** A terminal, and each wrapper such as npm, pass on one key press: they arrive within this time. */
const sameKeyPressMs = 1000;

/** What output gets after the deadline, which holds the report of what the deadline cut short. */
const lastFlushMs = 250;

/** A shutdown that keeps the deadline has settled this long after it. */
const lateShutdownMs = 250;

/** Whether a process can handle the signal of this name. */
export function isCatchable(signal: string): signal is NodeJS.Signals {
  return Object.hasOwn(constants.signals, signal) && signal !== "SIGKILL" && signal !== "SIGSTOP";
}

/**
 * Stops on the first signal or crash, and then ends the process: with exit code 1 if anything
 * failed, and otherwise as the signal would have. Returns a function that removes the listeners.
 */
export function endOnSignals(plan: StopPlan): () => void {
  const removers: (() => void)[] = [];
  const failures = new Set<unknown>();
  let stopping = false;
  let firstSignalAt: number | undefined;
  let repeats = 0;
  let endDelay: (() => void) | undefined;

  function listen(event: string, listener: (error: unknown) => void): void {
    process.on(event, listener);
    removers.push(() => process.off(event, listener));
  }

  function unlisten(): void {
    for (const remove of removers.splice(0)) remove();
  }

  function fail(error: unknown): void {
    // Under `--unhandled-rejections=strict` one rejection comes as two events.
    if (!failures.has(error)) console.error(error);
    failures.add(error);
  }

  function onSignal(signal: NodeJS.Signals): void {
    if (firstSignalAt === undefined) {
      firstSignalAt = performance.now();
      if (!stopping) stop(signal, plan.delayMs);
      return;
    }
    // A worker hears a signal to the group again from its primary, however late that comes.
    if (++repeats === 1 && isClusterWorker()) return;
    if (performance.now() - firstSignalAt <= sameKeyPressMs) return;
    console.error(`policy-singleton: ${signal} again, so exiting before shutdown has finished.`);
    end(signal);
  }

  function onCrash(error: unknown): void {
    if (stopping && isRefusal(error)) return;
    fail(error);
    // Nothing is gained by sending more requests to a process in an unknown state.
    if (stopping) endDelay?.();
    else stop(plan.signals.includes("SIGTERM") ? "SIGTERM" : (plan.signals[0] ?? "SIGTERM"), 0);
  }

  /** A signal during `await start()` makes that throw, which must not cut the disposers off. */
  function guardDisposers(): void {
    if (process.listenerCount("uncaughtException")) return;
    for (const event of crashEvents) if (!process.listenerCount(event)) listen(event, onCrash);
  }

  /** A shutdown that the program began earlier is only joined, and knows nothing of the deadline. */
  function shutDownWithin(deadlineMs: number): Promise<void> {
    return new Promise((resolve, reject) => {
      const done = plan.shutDown(deadlineMs).then(resolve, reject);
      const detail =
        "was already running, and had not finished at the deadline. Give that call a deadlineMs too.";
      const giveUp = () => reject(new SingletonError("TIMEOUT", "shutdown()", detail));
      done.then(after(deadlineMs + lateShutdownMs, giveUp));
    });
  }

  async function stop(signal: NodeJS.Signals, delayMs: number): Promise<void> {
    stopping = true;
    guardDisposers();
    plan.announce();

    // Workers go first, since they may use the primary's singletons. Each takes its own delay.
    const workers = stopWorkers(signal, workersLimitMs(plan), fail);
    if (delayMs) {
      await new Promise<void>((resolve) => {
        endDelay = resolve;
        after(delayMs, resolve);
      });
    }
    const deadline = performance.now() + plan.deadlineMs;
    const remainingMs = () => Math.max(0, Math.round(deadline - performance.now()));
    if (workers) await workers;

    await shutDownWithin(workers ? remainingMs() : plan.deadlineMs).catch(fail);
    // Lets a rejection that the last disposer left unhandled come to light.
    await new Promise((resolve) => setImmediate(resolve));
    await flushOutput(Math.max(lastFlushMs, Math.min(plan.timeoutMs, remainingMs())));
    end(signal);
  }

  function end(signal: NodeJS.Signals): void {
    // First, so that one more signal ends a process that hangs in an `exit` listener.
    unlisten();
    if (failures.size) process.exit(1);
    dieOf(signal);
  }

  // The name is bound here, so that `process.emit("SIGTERM")` works without an argument.
  for (const signal of plan.signals) listen(signal, () => onSignal(signal));
  if (plan.crashes) for (const event of crashEvents) listen(event, onCrash);
  return () => {
    unlisten();
    // A stop that has begun goes on.
    if (stopping) guardDisposers();
  };
}

/**
 * How long a primary waits for its workers, which are taken to have the same options. With no
 * deadline a worker may need several waits of `timeoutMs`, and may also never end.
 */
function workersLimitMs({ delayMs, deadlineMs, timeoutMs }: StopPlan): number {
  return delayMs + (deadlineMs < Infinity ? deadlineMs + 1000 : Math.max(30_000, 6 * timeoutMs));
}

/** Whether this only says that shutdown turned a call away, as it does an unfinished `start()`. */
function isRefusal(error: unknown): boolean {
  if (error instanceof AggregateError)
    return !!error.errors.length && error.errors.every(isRefusal);
  return error instanceof SingletonError && error.code === "SHUT_DOWN";
}
