/**
 * Shutdown on signals, and control of the teardown at exit.
 *
 * @packageDocumentation
 */

import { useEngine } from "./engine.js";
import { signalsKey, takeOverSignals } from "./first-release.js";
import { endOnSignals, isCatchable } from "./platform/signals.js";
import { invalidOption, timeoutOf, unknownOption } from "./support/checks.js";

/** The options of {@link shutdownOnSignals}. */
export interface SignalOptions {
  /** The signals to handle. Default: `["SIGINT", "SIGTERM"]`. */
  signals?: readonly `SIG${string}`[] | undefined;
  /** Passed to `shutdown()`. */
  timeoutMs?: number | undefined;
}

/**
 * Shuts the default registry down on SIGINT and SIGTERM, then ends the process as that signal
 * would have, or with exit code 1 if teardown failed. A repeat within a second is the same key
 * press; a later one forces the exit. A second call replaces the options and adds no listeners.
 *
 * @returns A function that undoes it.
 */
export function shutdownOnSignals(options: SignalOptions = {}): () => void {
  const label = "shutdownOnSignals()";
  const engine = useEngine(label);
  const timeoutMs = timeoutOf(label, options);
  const known = ["signals", "timeoutMs"];
  for (const option in options)
    if (!known.includes(option)) throw unknownOption(label, option, known);
  const { signals = ["SIGINT", "SIGTERM"] } = options;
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
    crashes: false,
    delayMs: 0,
    timeoutMs: timeoutMs ?? 5000,
    deadlineMs: Infinity,
    announce: () => engine.shutdownController(engine.registry).abort(),
    shutDown: () => engine.shutdown(engine.registry, { timeoutMs }),
  });
  engine.shared.set(signalsKey, unhook);
  return undo;
}

/** Switches the default registry's teardown at process exit off, or on again. */
export function disposeAtExit(enabled: boolean): void {
  const label = "disposeAtExit()";
  if (typeof enabled !== "boolean")
    throw invalidOption(label, "its argument", "true or false", enabled);
  useEngine(label).disposeAtExit(enabled);
}
