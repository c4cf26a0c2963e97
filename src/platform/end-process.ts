/** The last steps of a process whose singletons are gone. */
import { constants } from "node:os";
import { isatty, type ReadStream } from "node:tty";
import { after } from "./timers.js";

/** Resolves when stdout and stderr have passed on what they hold, or after `limitMs`. */
export function flushOutput(limitMs: number): Promise<unknown> {
  const flushes = [process.stdout, process.stderr].map(
    (stream) =>
      stream.writableLength &&
      new Promise((resolve) => {
        while (stream.writableCorked) stream.uncork();
        // Writes finish in order. A reader that has gone away ends the wait with an error.
        stream.on("error", resolve).write("", resolve);
      }),
  );
  // The process is about to end, so the timer needs no cancelling.
  const limit = new Promise<void>((resolve) => after(limitMs, resolve));
  return Promise.race([Promise.all(flushes), limit]);
}

/** The exit code by which a shell reports a death by `signal`. */
export function exitCodeOf(signal: NodeJS.Signals): number {
  return 128 + constants.signals[signal];
}

/** Runs the `exit` listeners, and then dies of `signal`. Failing that, exits with its code. */
export function dieOf(signal: NodeJS.Signals): never {
  const code = exitCodeOf(signal);
  // Added last, so it runs last.
  process.on("exit", () => {
    // An earlier listener chose another code, which the signal would hide.
    if (Number(process.exitCode) !== code) return;
    // Another listener would keep the signal from ending the process. PID 1 ignores it, and Deno
    // then crashes. Windows has no death by a signal, and would show the code 1.
    if (process.listenerCount(signal) || process.pid === 1 || process.platform === "win32") return;
    restoreTerminal();
    process.kill(process.pid, signal);
  });
  process.exit(code);
}

/** Node does this itself when it exits, but not when a signal that had a listener ends it. */
function restoreTerminal(): void {
  // A prompt may have opened /dev/tty for itself, and only this list leads to that stream.
  const handles = (process as { _getActiveHandles?(): ReadStream[] })._getActiveHandles?.() ?? [];
  for (const stream of isatty(0) ? [...handles, process.stdin] : handles) {
    try {
      if (stream?.isRaw) stream.setRawMode(false);
    } catch {
      // The terminal has hung up.
    }
  }
}
