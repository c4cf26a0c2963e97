/** A lease is on one instance. A hold, from `keepAlive()`, is on whichever instance is current. */

import type { Lease } from "../../contract/types.js";
import { makeLease } from "../../support/leases.js";
import { nodeOf, offer, prune } from "../graph/edges.js";
import { markBusy, reviewIdle } from "../graph/idle.js";
import { updateMembership } from "../state/cell.js";
import type { Cell, Node, Try } from "../state/records.js";
import { isAbandoned } from "../state/standing.js";

/** The key of a lease's node, for `slot.replaced()`. */
export const leased: unique symbol = /* @__PURE__ */ Symbol();

/** Tells the teardowns that have marked the node that it has changed. */
export function wake(node: Node): void {
  if (node.runs) for (const run of node.runs) run.wake(node);
}

/** Returns the function that gives the lease back. `creator` is the `create` that takes it. */
export function addLease(node: Node, creator?: Try): () => void {
  node.leases ??= { size: 0 };
  let count: Node["leases"] = node.leases;
  count.size++;
  const release = () => {
    const last = count && --count.size === 0 && count === node.leases;
    count = undefined;
    creator?.leases?.delete(release);
    if (!last) return;
    wake(node);
    reviewIdle(node.cell);
  };
  if (creator) creator.leases = (creator.leases ?? new Map()).set(release, node);
  return release;
}

export function takeLease<T>(node: Node, value: T, creator?: Try): Lease<T> {
  const lease: Lease<T> & { [leased]?: Node } = makeLease(value, addLease(node, creator));
  lease[leased] = node;
  markBusy(node.cell);
  return lease;
}

/** Creates nothing. Until there is an instance, it keeps what the singleton declares. */
export function takeHold(cell: Cell): Lease<undefined> {
  const node = nodeOf(cell);
  const release = () => {
    const releaseAnchor = cell.holds?.get(release);
    if (!cell.holds?.delete(release)) return;
    releaseAnchor?.();
    if (!cell.holds?.size) voidHolds(cell);
  };
  markBusy(cell);
  cell.holds ??= new Map();
  cell.holds.set(release, undefined);
  updateMembership(cell);
  if (node.stage.phase === "unborn") offer(node);
  return makeLease(undefined, release);
}

/**
 * A holder may be using the instance that is about to drain, so each hold becomes a lease on it too.
 * Only once: one that lasts as long as the process must not keep every instance that follows.
 */
export function anchorHolds(node: Node): void {
  const { holds } = node.cell;
  for (const [hold, anchor] of holds ?? []) if (!anchor) holds?.set(hold, addLease(node));
}

/** Gives up on the holds that are out. Their `release()` then does nothing. */
export function voidHolds(cell: Cell): void {
  const nodes = [cell.life, cell.next].filter((node) => !!node);
  const anchors = [...(cell.holds?.values() ?? [])];
  cell.holds = undefined;
  updateMembership(cell);
  for (const release of anchors) release?.();
  prune([...nodes]);
  for (const node of nodes) wake(node);
}

/** Whether the holds on its singleton keep this node. */
export function isHeld(node: Node): boolean {
  const { cell } = node;
  const covered = node.stage.phase === "unborn" || (cell.life === node && !isAbandoned(node));
  return covered && !!cell.holds?.size;
}
