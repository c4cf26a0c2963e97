import { hostProcess } from "./host.js";

export interface ExitHooks {
  /** Whether there is anything for `onDrained` to do. */
  hasWork(): boolean;
  /** The event loop has drained, and async work can still be done. */
  onDrained(): void;
  /** The process ends when this returns. */
  onExit(): void;
}

/** Listens for the end of the process, where there is one. Returns a function that stops it. */
export function hookExit({ hasWork, onDrained, onExit }: ExitHooks): () => void {
  const host = hostProcess();
  const resources = () => host?.getActiveResourcesInfo?.().length ?? 0;

  // First among the listeners, so that what is open now is known not to keep the loop alive.
  const beforeExit = () => {
    if (!hasWork()) return;
    const inert = resources();
    // Other listeners may revive the loop from a promise. A tick queued by a microtask comes after
    // all microtasks, and before a short timer that one of them set can fire unseen.
    queueMicrotask(() =>
      host?.nextTick?.(() => {
        const revived = resources() > inert;
        // Even then: the extra turn brings another `beforeExit` if the new resource was inert too.
        setImmediate(() => revived || resources() > inert || onDrained());
      }),
    );
  };

  host?.prependListener?.("beforeExit", beforeExit);
  host?.on?.("exit", onExit);
  return () => {
    host?.off?.("beforeExit", beforeExit);
    host?.off?.("exit", onExit);
  };
}

/** Turns exit code 0 into 1, and leaves any other. */
export function failExitCode(): void {
  if (!Number(process.exitCode)) process.exitCode = 1;
}
