/**
 * The dependency graph. A cell is in it while it has a life, a hold or a dependent in it, so "has a
 * dependent" means "has one that is in use, perhaps through singletons that were never created".
 */
import { checkEdge, readDeclared, walkDeclared } from "./cycles.js";
import { markBusy, reviewIdle } from "./idle.js";
import type { Cell } from "./layout.js";

/** Brings a cell back into the teardowns that got past it, since a new edge leads through it. */
function recall(start: Cell): void {
  const cells = [start];
  for (const cell of cells) {
    if (!cell.passed) continue;
    cell.passed = false;
    for (const need of cell.needs ?? []) {
      for (const run of need.runs ?? []) run.link(cell, need);
      cells.push(need);
    }
  }
}

function link(from: Cell, to: Cell): void {
  if (to.passed) recall(to);
  for (const run of to.runs ?? []) run.link(from, to);
  from.needs ??= new Set();
  from.needs.add(to);
  to.dependents ??= new Set();
  to.dependents.add(from);
  markBusy(to);
}

export function unlink(from: Cell, to: Cell): void {
  from.needs?.delete(to);
  to.dependents?.delete(from);
  for (const run of to.runs ?? []) run.unlink(from, to);
}

/** Records that `from` depends on `to`, and brings what `to` declares into the graph. */
export function depend(from: Cell, to: Cell): void {
  try {
    if (!to.declared) addDeclared(to);
    if (!from.needs?.has(to)) checkEdge(from, to);
    link(from, to);
  } catch (error) {
    prune(to);
    throw error;
  }
}

function addDeclared(root: Cell): void {
  if (!root.definition.dependsOn) {
    root.declared = readDeclared(root);
    return;
  }
  const found = [...walkDeclared([root], (cell) => cell.declared)];
  try {
    // Dependencies first, so that a teardown under way hears of each edge from one of its own cells.
    for (const [cell, declared] of found) {
      cell.declared = declared;
      for (const need of declared) link(cell, need);
    }
  } catch (error) {
    for (const [cell] of found.reverse()) prune(cell);
    throw error;
  }
}

/** Puts a cell that is about to get a life into the graph. Throws on a declared cycle. */
export function enterGraph(cell: Cell): void {
  if (!cell.declared) {
    addDeclared(cell);
    return;
  }
  // A dependent brought it in, perhaps under an older definition.
  const declared = readDeclared(cell);
  cell.declared = declared;
  if (cell.needs?.size) prune(cell);
  cell.declared = declared;
  for (const need of declared) depend(cell, need);
}

/** Drops the edges that a cell without a life no longer holds, and all that only they held. */
export function prune(start: Cell): void {
  const cells = [start];
  for (const cell of cells) {
    if (cell.life) continue;
    if (!cell.dependents?.size && !cell.leases?.size) cell.declared = undefined;
    for (const need of cell.needs ?? []) {
      if (cell.declared?.has(need)) continue;
      unlink(cell, need);
      if (!need.dependents?.size) cells.push(need);
    }
  }
  // Only now that the graph is whole again may a policy act on it.
  for (const cell of cells) if (cell !== start) reviewIdle(cell);
}
