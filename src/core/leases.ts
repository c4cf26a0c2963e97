import { makeLease } from "../support/leases.js";
import { updateMembership } from "./cell.js";
import type { Lease } from "./contract/types.js";
import { enterGraph, prune } from "./graph.js";
import { markBusy, reviewIdle } from "./idle.js";
import type { Cell } from "./layout.js";
import { wake } from "./life.js";

/** A lease that the cell's teardown waits for. */
export function takeLease<T>(cell: Cell, value: T): Lease<T> {
  const release = () => {
    if (cell.leases?.delete(release) && !cell.leases.size) lastLeaseGone(cell);
  };
  markBusy(cell);
  cell.leases ??= new Set();
  cell.leases.add(release);
  return makeLease(value, release);
}

/** A lease that creates nothing. Until there is an instance, it keeps what the cell declares. */
export function takeHold(cell: Cell): Lease<undefined> {
  if (!cell.declared) enterGraph(cell);
  const { registry } = cell.definition;
  if (!cell.life) for (const run of registry.runs) run.admit(cell);
  registry.cells.add(cell);
  return takeLease(cell, undefined);
}

/** Gives up on the leases that are out. Their `release()` then does nothing. */
export function voidLeases(cell: Cell): void {
  cell.leases = undefined;
  lastLeaseGone(cell);
}

function lastLeaseGone(cell: Cell): void {
  if (!cell.life) {
    updateMembership(cell);
    prune(cell);
  }
  wake(cell);
  reviewIdle(cell);
}
