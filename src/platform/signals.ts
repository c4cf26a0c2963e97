import { constants } from "node:os";

/** A terminal, and each wrapper such as npm, pass on one key press: they arrive within this time. */
const sameKeyPressMs = 1000;

/** Whether a process can handle the signal of this name. */
export function isCatchable(signal: string): boolean {
  return Object.hasOwn(constants.signals, signal) && signal !== "SIGKILL" && signal !== "SIGSTOP";
}

/**
 * Runs `stop` on the first of `signals` and then ends the process: with exit code 1 if `stop`
 * rejects, and otherwise as the signal would have. Returns a function that removes the listeners.
 */
export function endOnSignals(signals: readonly string[], stop: () => Promise<void>): () => void {
  let firstAt: number | undefined;

  const unlisten = () => {
    for (const signal of signals) process.off(signal, onSignal);
  };

  const end = (signal: NodeJS.Signals) => {
    unlisten();
    // Another listener would hear the signal twice, and keep it from ending the process.
    // PID 1 ignores it, and Deno then crashes.
    if (process.listenerCount(signal) === 0 && process.pid !== 1) process.kill(process.pid, signal);
    // This is the code that a shell would report.
    process.exit(128 + constants.signals[signal]);
  };

  function onSignal(signal: NodeJS.Signals): void {
    if (firstAt === undefined) {
      firstAt = performance.now();
      stop().then(
        () => end(signal),
        (error) => {
          console.error(error);
          process.exit(1);
        },
      );
    } else if (performance.now() - firstAt > sameKeyPressMs) {
      console.error(`policy-singleton: ${signal} again, so exiting before shutdown has finished.`);
      end(signal);
    }
  }

  for (const signal of signals) process.on(signal, onSignal);
  return unlisten;
}
