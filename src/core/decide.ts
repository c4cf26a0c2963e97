/** Asks the policies what a call for the instance leads to. */
import { isDestroyed, isShuttingDown, isSuperseded, keptArguments, reachable } from "./cell.js";
import { closure } from "./cycles.js";
import type { Cell, Frame, Life, Stage } from "./layout.js";
import {
  abandonedError,
  cannotWaitError,
  deadlockError,
  deadReferenceError,
  heldByCallerError,
  shutDownError,
} from "./messages.js";
import { reset } from "./reset.js";

/** A call for the instance: by `get()`, for a lease, by `start()`, or by a policy for its own use. */
export type Use = "get" | "lease" | "start" | "member";

/** The life to use, live or creating; or that one must be created; or that the call must wait. */
export type Decision = Life | "create" | "wait";

/** `args` are present for `create(...args)`. Throws if the call is refused. */
export function decide(
  cell: Cell,
  caller: Frame | undefined,
  use: Use,
  args: unknown[] | undefined,
): Decision {
  const { definition, life } = cell;
  if (life && !life.closing) {
    // A teardown under way may need the old instance, and is about to dispose it anyway.
    const superseded = isSuperseded(life) && !cell.runs && caller?.phase !== "disposing";
    if (!superseded) {
      if (!args || definition.doubleCreate.onDoubleCreate(cell.slot) !== "recreate") return life;
      if (life.stage.phase === "creating") {
        // A destroy() behind this call must not be held up by a creation that may never end.
        if (cell.queue?.destroys) throw abandonedError(cell, false);
        return "wait";
      }
    }
    checkCreation(cell, caller, args);
    // Dependents that were given the instance itself cannot follow it to the next.
    const followed = !superseded && definition.access.standIn && life.definition.access.standIn;
    if (!replace(life, caller, !followed)) {
      if (args) throw heldByCallerError(cell);
      // A creation sees one version throughout. The next use replaces it.
      return life;
    }
  } else {
    // A teardown refuses new leases, except to the code that it has to wait for.
    if (life && reachable(life) && !args && (use !== "lease" || caller?.life.cell.runs))
      return life;
    checkCreation(cell, caller, args);
  }
  if (!definition.threading.waits) return cell.life ? "wait" : "create";
  if (!cell.life) return cell.queue?.heldBy ? "wait" : "create";
  if (caller?.life.cell.runs && waitsFor(cell.life, caller)) throw deadlockError(cell);
  return "wait";
}

/** Whether the end of `life` may depend on `caller` finishing first. */
export function waitsFor(life: Life, caller: Frame): boolean {
  return life === caller.life || life.stage.phase !== "disposing";
}

/** Throws unless the policies and the registry allow a new instance. */
export function checkCreation(
  cell: Cell,
  caller: Frame | undefined,
  args: unknown[] | undefined,
  evenIfDestroyed = !!args,
): void {
  const { definition, life, slot } = cell;
  const { registry, deadReference } = definition;
  const outlivesShutdown =
    deadReference.revivesAfterShutdown || definition.lifetime.survivesShutdown;
  const leaving = life?.final && life.stage.phase !== "disposing";
  if (leaving && isShuttingDown(registry) && !outlivesShutdown) throw shutDownError(cell);
  if (!evenIfDestroyed && isDestroyed(cell)) {
    deadReference.onDeadReference(slot, deadReferenceError(cell, caller));
  }
  if (registry.closed && !outlivesShutdown) throw shutDownError(cell);
  definition.creation.beforeCreate?.(slot, !!(args ?? life?.args ?? keptArguments(cell)));
}

/**
 * Starts to dispose an instance that is to make way for another. Does nothing and returns `false` if
 * a creation that is waiting for this very call has been given it, or one of its dependents.
 */
function replace(life: Life, caller: Frame | undefined, withDependents: boolean): boolean {
  const { cell } = life;
  const doomed = withDependents ? closure(cell, "dependents") : new Map([[cell, undefined]]);
  const above = caller?.phase === "creating" ? closure(caller.life.cell, "dependents").keys() : [];
  // These very creations, and not the later ones of the same singletons.
  const waiting = new Set([...above].map((each) => each.life?.stage));
  const holdsOld = (stage: Stage | undefined) =>
    stage?.phase === "creating" &&
    [...(stage.given ?? [])].some(
      (given) => reachable(given) && (doomed.has(given.cell) || given.cell.runs),
    );
  if (withDependents && [...waiting].some(holdsOld)) return false;
  // The other creations that are waiting for this call will get the new instance.
  const spares = ({ life: each }: Cell) =>
    !withDependents ||
    (each?.stage.phase === "creating" && waiting.has(each.stage) && !holdsOld(each.stage));
  if (!cell.definition.threading.waits) {
    for (const each of doomed.keys()) {
      if (!each.life || (each !== cell && spares(each))) continue;
      if (each.leases?.size || !reachable(each.life)) throw cannotWaitError(cell);
    }
  }
  reset(life, { spares });
  return true;
}
