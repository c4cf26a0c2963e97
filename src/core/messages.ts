/** The errors of a singleton's life. Each says what happened, to whom, and what to do. */
import { nameOf } from "./cell.js";
import { SingletonError } from "./contract/errors.js";
import type { Cell, Frame } from "./layout.js";

export type Wait = "creation" | "leases" | "disposer";

export function deadReferenceError(cell: Cell, caller: Frame | undefined): SingletonError {
  const { registry } = cell.definition;
  const [run] = registry.runs;
  const remedy = run
    ? "Add it to the dependsOn of what uses it during shutdown"
    : registry.closed
      ? "Finish using it before shutdown()"
      : "Call create() again";
  // After an await the caller is unknown, but a shutdown runs only one disposer at a time.
  const frame = caller ?? run?.current?.stage;
  const user = frame?.phase === "disposing" && frame.life.cell !== cell && nameOf(frame.life.cell);
  return new SingletonError(
    "DEAD_REFERENCE",
    nameOf(cell),
    user
      ? `was already destroyed when the disposer of "${user}" ${caller ? "used it. A" : "ran. If that uses it, a"}dd it to ${user}'s dependsOn.`
      : `was destroyed. ${remedy}, or use deadReference.phoenix.`,
  );
}

export function shutDownError(cell: Cell): SingletonError {
  return new SingletonError(
    "SHUT_DOWN",
    nameOf(cell),
    cell.definition.deadReference.revivesAfterShutdown
      ? "was being created when shutdown reached it. Use it again when shutdown() has ended."
      : "is unavailable: its registry was shut down. Finish using it before shutdown(), or use deadReference.phoenix.",
  );
}

/** For the callers of a creation that a teardown has abandoned. */
export function abandonedError(cell: Cell, byShutdown: boolean): SingletonError {
  if (byShutdown) return shutDownError(cell);
  return new SingletonError(
    "DEAD_REFERENCE",
    nameOf(cell),
    "or a dependency was destroyed during its creation. Await get() before destroy().",
  );
}

export function cannotWaitError(cell: Cell): SingletonError {
  return new SingletonError(
    "IN_USE",
    nameOf(cell),
    "must wait for a creation, a lease or a disposer to end, which this call cannot. Try again later, or use threading.async.",
  );
}

export function heldByCallerError(cell: Cell): SingletonError {
  return new SingletonError(
    "IN_USE",
    nameOf(cell),
    "cannot be replaced from within a creation that has already used it. Call create() before that use.",
  );
}

export function deadlockError(cell: Cell): SingletonError {
  return new SingletonError(
    "DEAD_REFERENCE",
    nameOf(cell),
    "cannot be rebuilt by a create or disposer that its own teardown waits for. Use it afterwards.",
  );
}

export function revivalError(cell: Cell, byShutdown: boolean): SingletonError {
  return new SingletonError(
    byShutdown ? "SHUT_DOWN" : "DEAD_REFERENCE",
    nameOf(cell),
    "was not revived: disposers keep reviving singletons endlessly. Use peek() in one of them.",
  );
}

const remedies = {
  creation: "Make create honour its signal",
  leases: "Release every lease",
  disposer: "Make the disposer settle",
};

/** Without `ms`, the wait was cut short by `process.exit()`. */
export function timeoutError(cell: Cell, wait: Wait, ms: number | undefined): SingletonError {
  return new SingletonError(
    "TIMEOUT",
    nameOf(cell),
    ms === undefined
      ? `could not wait for its ${wait}: the process is exiting. Await shutdown() first.`
      : `waited ${ms} ms for its ${wait} to end. ${remedies[wait]}, or raise timeoutMs.`,
  );
}
