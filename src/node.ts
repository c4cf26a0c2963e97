/**
 * Shutdown on signals, and control of the teardown at exit.
 *
 * @packageDocumentation
 */

import { useEngine } from "./engine.js";
import { shutDownDefault, signalsKey, takeOverSignals } from "./first-release.js";
import { endOnSignals, isCatchable } from "./platform/signals.js";
import { checkDuration, checkOptions, invalidOption, timeoutOf } from "./support/checks.js";

/** The options of {@link shutdownOnSignals}. */
export interface SignalOptions {
  /** The signals to handle. Default: `["SIGINT", "SIGTERM"]`. */
  signals?: readonly `SIG${string}`[] | undefined;
  /** Whether an uncaught error or unhandled rejection shuts down too, with exit code 1. */
  crashes?: boolean | undefined;
  /** How long to keep serving after `shutdownSignal()` has aborted. Default: 0. */
  delayMs?: number | undefined;
  /** Passed to `shutdown()`. It also limits the wait for stdout and stderr. */
  timeoutMs?: number | undefined;
  /** Passed to `shutdown()`. It counts from the end of `delayMs`. */
  deadlineMs?: number | undefined;
  /** Passed to `shutdown()`. */
  concurrent?: boolean | undefined;
}

const signalOptions = ["signals", "crashes", "delayMs", "timeoutMs", "deadlineMs", "concurrent"];

/**
 * Shuts the default registry down on SIGINT and SIGTERM, flushes the output, runs the `exit`
 * listeners, and then ends the process as that signal would have, or with exit code 1 if anything
 * failed. A cluster's primary stops its workers first. A repeat within a second is the same key
 * press; a later one forces the exit. A second call replaces the options and adds no listeners.
 *
 * @returns A function that undoes it.
 */
export function shutdownOnSignals(options: SignalOptions = {}): () => void {
  const label = "shutdownOnSignals()";
  const engine = useEngine(label);
  const timeoutMs = timeoutOf(label, options) ?? 5000;
  checkOptions(label, options, signalOptions);
  const {
    signals = ["SIGINT", "SIGTERM"],
    crashes = false,
    concurrent = false,
    delayMs = 0,
  } = options;
  const deadlineMs = checkDuration(label, "deadlineMs", options.deadlineMs) ?? Infinity;
  if (!Number.isFinite(delayMs) || delayMs < 0)
    throw invalidOption(label, "delayMs", "0 or more milliseconds", delayMs);
  checkBoolean(label, "crashes", crashes);
  checkBoolean(label, "concurrent", concurrent);
  if (!Array.isArray(signals)) throw invalidOption(label, "signals", "an array", signals);
  for (const signal of signals) {
    if (!isCatchable(signal))
      throw invalidOption(label, "each signal", 'one such as "SIGHUP"', signal);
  }

  const undo = () => {
    (engine.shared.get(signalsKey) as (() => void) | undefined)?.();
    engine.shared.delete(signalsKey);
  };
  undo();
  takeOverSignals();
  const unhook = endOnSignals({
    signals: [...new Set(signals)],
    crashes,
    delayMs,
    timeoutMs,
    deadlineMs,
    announce: () => engine.shutdownController(engine.registry).abort(),
    shutDown: (deadlineMs) => shutDownDefault(engine, { timeoutMs, deadlineMs, concurrent }),
  });
  engine.shared.set(signalsKey, unhook);
  return undo;
}

/** Switches the default registry's teardown at process exit off, or on again. */
export function disposeAtExit(enabled: boolean): void {
  const label = "disposeAtExit()";
  checkBoolean(label, "its argument", enabled);
  useEngine(label).disposeAtExit(enabled);
}

function checkBoolean(label: string, option: string, value: unknown): void {
  if (typeof value !== "boolean") throw invalidOption(label, option, "true or false", value);
}
