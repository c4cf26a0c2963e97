/** Stopping under `node:cluster`, where Node ends every worker at once when the primary goes. */
import type { Cluster, Worker } from "node:cluster";
import { SingletonError } from "../contract/errors.js";
import { exitCodeOf } from "./end-process.js";
import { after } from "./timers.js";

/** Loaded only on the way out, so that a process does not pay for it at start-up. */
const loadCluster = () => process.getBuiltinModule("node:cluster") as unknown as Cluster;

export const isClusterWorker = (): boolean => loadCluster().isWorker;

/**
 * Sends `signal` to this process's workers, and resolves when they have ended. Those that outlast
 * `limitMs` are killed. Each that does not end well is given to `fail`. `undefined` if there are none.
 */
export function stopWorkers(
  signal: NodeJS.Signals,
  limitMs: number,
  fail: (error: SingletonError) => void,
): Promise<unknown> | undefined {
  const cluster = loadCluster();
  // A worker whose process could not be started has no pid, and will never emit `exit`.
  const workers = Object.values(cluster.workers ?? {}).filter(
    (worker): worker is Worker => !!worker?.process.pid && !worker.isDead(),
  );
  if (!workers.length) return undefined;

  const tell = (worker: Worker) => {
    // By this an `exit` listener that replaces crashed workers knows that the end was meant.
    worker.exitedAfterDisconnect = true;
    // On Windows, sending a signal kills outright, and Ctrl-C has reached the workers anyway.
    if (process.platform === "win32" || worker.isDead()) return;
    // By its pid, because Deno's `worker.process.kill()` also closes the channel to the worker.
    try {
      process.kill(worker.process.pid as number, signal);
    } catch {
      // It runs as another user, or has just gone. The time limit reports one that stays.
    }
  };
  // One that replaces them regardless must not bring up new ones to serve, or hold up the end.
  cluster.on("online", tell);

  const stop = (worker: Worker) =>
    new Promise<void>((resolve) => {
      const name = `cluster worker ${worker.id}`;
      const onExit = (code: number | null, endedBy: NodeJS.Signals | null) => {
        cancel();
        if (endedBy ? endedBy !== signal : code !== 0 && code !== exitCodeOf(signal)) {
          const detail = `ended with ${endedBy ?? `exit code ${code}`}. See its own output.`;
          fail(new SingletonError("DISPOSE_FAILED", name, detail));
        }
        resolve();
      };
      const cancel = after(limitMs, () => {
        worker.off("exit", onExit).once("exit", () => resolve());
        if (!worker.process.kill("SIGKILL")) resolve();
        const detail =
          `was still running ${limitMs} ms after ${signal}, and was killed. ` +
          "Call shutdownOnSignals() in the workers too, or raise deadlineMs.";
        fail(new SingletonError("TIMEOUT", name, detail));
      });
      worker.once("exit", onExit);
      tell(worker);
    });
  return Promise.all(workers.map(stop));
}
