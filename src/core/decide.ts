/** Asks the policies what a call for the instance leads to. */
import { isDestroyed, isShuttingDown, isSuperseded, keptArguments, reachable } from "./cell.js";
import { closure } from "./cycles.js";
import type { Cell, Frame, Life } from "./layout.js";
import {
  abandonedError,
  cannotWaitError,
  deadlockError,
  deadReferenceError,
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
    replace(life, caller, superseded || !definition.access.standIn);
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

/** Starts to dispose an instance that is to make way for another. */
function replace(life: Life, caller: Frame | undefined, withDependents: boolean): void {
  const { cell } = life;
  // The creations that are waiting for this very call will get the new instance.
  const waiting = caller && closure(caller.life.cell, "dependents");
  const spares = (dependent: Cell) =>
    !withDependents || (waiting?.has(dependent) && dependent.life?.stage.phase === "creating");
  if (!cell.definition.threading.waits) {
    for (const each of withDependents ? closure(cell, "dependents").keys() : [cell]) {
      if (!each.life || (each !== cell && spares(each))) continue;
      if (each.leases?.size || !reachable(each.life)) throw cannotWaitError(cell);
    }
  }
  reset(life, { spares });
}
