/** Tells a lifetime policy when nothing uses its instance. */

import { definitionOf, fakeOf, isFamilyOf, successorOf } from "../state/cell.js";
import { callPolicy } from "../state/events.js";
import { tell } from "../state/outbox.js";
import type { Cell, Node } from "../state/records.js";
import { isClosing } from "../state/standing.js";
import { vet } from "../state/warnings.js";

/** Idle cells whose lifetime policies are yet to hear of it; present while they are being told. */
let pending: Cell[] | undefined;

export function markBusy(cell: Cell): void {
  const cancel = cell.cancelIdle;
  if (!cancel) return;
  cell.cancelIdle = undefined;
  callPolicy(cell, cancel);
}

/** Whether the user keeps the node from going idle. */
export function keepsBusy(user: Node, node: Node): boolean {
  const isOnlyListed = !user.needs?.get(node);
  if (isOnlyListed && definitionOf(node).lifetime.countsDeclared === false) return false;
  return !isFamilyOf(user, node);
}

export function isUsed(node: Node | undefined): boolean {
  if (!node) return false;
  if (node.pinned || node.leases?.size || node.cell.holds?.size) return true;
  for (const user of node.users ?? []) if (keepsBusy(user, node)) return true;
  return false;
}

/** Lets the idle time go on although `close` closes the instance, unless its disposer brings a user. */
export function keepIdleTime(cell: Cell, close: () => void): void {
  const cancel = cell.cancelIdle;
  cell.cancelIdle = undefined;
  close();
  if (!cancel) return;
  if (cell.cancelIdle || isUsed(cell.life) || isUsed(cell.next)) callPolicy(cell, cancel);
  else cell.cancelIdle = cancel;
}

/** Call when something has stopped using the cell. */
export function reviewIdle(cell: Cell): void {
  if (cell.life?.definition.lifetime.onIdle) tell(() => notifyInTurn(cell), true);
}

function notifyInTurn(cell: Cell): void {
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
  if (isClosing(life) || life.runs || cell.cancelIdle) return;
  if (fakeOf(cell) || isUsed(life)) return;
  callPolicy(cell, () => {
    const cancel = life.definition.lifetime.onIdle?.(cell.slot);
    vet(cell, "onIdle", cancel, "function", "undefined");
    cell.cancelIdle = typeof cancel === "function" ? cancel : undefined;
  });
}
