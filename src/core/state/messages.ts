/** The errors of a singleton's life. Each says what happened, to whom, and what to do. */
import { type ErrorCode, SingletonError } from "../../contract/errors.js";
import { nameOf } from "./cell.js";
import { realm } from "./realm.js";
import type { Cell, Frame } from "./records.js";

export function errorOf(
  cell: Cell,
  code: ErrorCode,
  detail: string,
  extra?: ConstructorParameters<typeof SingletonError>[3],
): SingletonError {
  return new SingletonError(code, nameOf(cell), detail, extra);
}

/** The errors below that say "was destroyed". Others with that code may pass on a second try. */
export const deadReferences = /* @__PURE__ */ new WeakSet<Error>();

export function deadReferenceError(cell: Cell, caller: Frame | undefined): SingletonError {
  const { registry } = cell.definition;
  const [run] = registry.runs;
  const remedy = run
    ? "Add it to the dependsOn of what uses it during shutdown"
    : registry.closed
      ? "Finish using it before shutdown()"
      : "Call create() again";
  // After an await the caller is not certain, but the disposer that is running is a good guess.
  const frame = caller ?? run?.current?.stage;
  const user = frame?.phase === "disposing" && frame.node.cell !== cell && nameOf(frame.node.cell);
  const error = errorOf(
    cell,
    "DEAD_REFERENCE",
    user
      ? `was already destroyed when the disposer of "${user}" ${caller && realm.depth ? "used it. A" : "ran. If that uses it, a"}dd it to ${user}'s dependsOn.`
      : `was destroyed. ${remedy}, or use deadReference.phoenix.`,
  );
  deadReferences.add(error);
  return error;
}

export function shutDownError(cell: Cell): SingletonError {
  return errorOf(
    cell,
    "SHUT_DOWN",
    cell.definition.deadReference.revivesAfterShutdown
      ? "was being created when shutdown reached it. Use it again when shutdown() has ended."
      : "is unavailable: its registry was shut down. Finish using it before shutdown(), or use deadReference.phoenix.",
  );
}

/** For the callers of a creation that a teardown has abandoned. */
export function abandonedError(cell: Cell): SingletonError {
  return errorOf(
    cell,
    "DEAD_REFERENCE",
    "or a dependency was destroyed during its creation. Await get() before destroy().",
  );
}

export function stillbornError(cell: Cell): SingletonError {
  return errorOf(
    cell,
    "DEAD_REFERENCE",
    "was invalidated or expired during its creation. Try again, or use attempt.retry().",
  );
}

export function cannotWaitError(cell: Cell): SingletonError {
  return errorOf(
    cell,
    "IN_USE",
    "must wait for a creation, a lease or a disposer to end, which this call cannot. A disposal that it began goes on, and no new instance follows. Try again later, or use threading.async or replacement.overlapping.",
  );
}

export function asyncCreateError(singleton: string): SingletonError {
  return new SingletonError(
    "CONFIGURATION",
    singleton,
    "has an async create, but its threading policy cannot wait. Add threading: threading.async.",
  );
}
