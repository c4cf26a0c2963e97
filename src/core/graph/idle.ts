/** Tells a lifetime policy when nothing uses its instance. */
import { fakeOf, isFamilyOf, successorOf } from "../state/cell.js";
import { callPolicy } from "../state/events.js";
import type { Cell } from "../state/records.js";

/** Idle cells whose lifetime policies are yet to hear of it; present while they are being told. */
let pending: Cell[] | undefined;

export function markBusy(cell: Cell): void {
  const cancel = cell.cancelIdle;
  if (!cancel) return;
  cell.cancelIdle = undefined;
  callPolicy(cell, cancel);
}

/** Call when something has stopped using the cell. */
export function reviewIdle(cell: Cell): void {
  if (!cell.life?.definition.lifetime.onIdle) return;
  // One disposal makes the next cell idle: a list keeps a long chain off the call stack.
  if (pending) {
    pending.push(cell);
    return;
  }
  pending = [cell];
  try {
    for (const next of pending) notify(next);
  } finally {
    pending = undefined;
  }
}

function notify(cell: Cell): void {
  const { life } = cell;
  // The callers of a creation are about to use it, so this is asked again when it has ended.
  const newest = (successorOf(cell) ?? life)?.stage;
  if (newest?.phase === "creating") newest.deserted = true;
  if (!life || newest?.phase !== "live") return;
  if (life.closing || life.withdrawn || life.pinned || cell.cancelIdle) return;
  if (life.leases?.size || cell.holds?.size || life.runs || fakeOf(cell)) return;
  for (const user of life.users ?? []) if (!isFamilyOf(user, life)) return;
  callPolicy(cell, () => {
    cell.cancelIdle = life.definition.lifetime.onIdle?.(cell.slot);
  });
}
