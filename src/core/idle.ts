/** Tells a lifetime policy when nothing uses its instance. */
import { fakeOf } from "./cell.js";
import { reportPolicyFailure, shielded } from "./events.js";
import type { Cell } from "./layout.js";
import { realm } from "./realm.js";

export function markBusy(cell: Cell): void {
  const cancel = cell.life?.cancelIdle;
  if (!cancel || !cell.life) return;
  cell.life.cancelIdle = undefined;
  shielded(cancel, (error) => reportPolicyFailure(cell, error));
}

/** Call when something has stopped using the cell. */
export function reviewIdle(cell: Cell): void {
  if (!cell.life?.definition.lifetime.onIdle) return;
  // One disposal makes the next cell idle: a list keeps a long chain off the call stack.
  if (realm.idle) {
    realm.idle.push(cell);
    return;
  }
  realm.idle = [cell];
  try {
    for (const next of realm.idle) notify(next);
  } finally {
    realm.idle = undefined;
  }
}

function notify(cell: Cell): void {
  const { life } = cell;
  if (life?.stage.phase === "creating") life.stage.deserted = true;
  if (life?.stage.phase !== "live" || life.closing || life.pinned || life.cancelIdle) return;
  if (cell.leases?.size || cell.dependents?.size || cell.runs?.size || fakeOf(cell)) return;
  shielded(
    () => {
      life.cancelIdle = life.definition.lifetime.onIdle?.(cell.slot);
    },
    (error) => reportPolicyFailure(cell, error),
  );
}
