/** Keeps the dependents that a teardown has closed from being rebuilt on an instance about to go. */
import { drainSoon, queueOf } from "../state/queue.js";
import type { Cell, Node, Run } from "../state/records.js";

export function holdBack(cell: Cell, run: Run): void {
  const queue = queueOf(cell);
  // The teardown may come to wait for a `create` or a disposer that is in line here.
  if (![...queue.tasks].some(({ caller }) => caller?.active)) queue.heldBy = run;
}

export function letGo(cells: Cell[], run: Run): void {
  for (const cell of cells) {
    if (cell.queue?.heldBy === run) cell.queue.heldBy = undefined;
    // Later, so that a synchronous recreate has made its new instance by then.
    drainSoon(cell);
  }
}

/** The singletons that the node depends on, directly or not. */
export function neededBy(node: Node): Cell[] {
  const found = new Set(node.needs?.keys());
  for (const { needs } of found) for (const need of needs?.keys() ?? []) found.add(need);
  return Array.from(found, ({ cell }) => cell);
}

/** Gives the instance that is leaving to each queued `get()`, since a lease's holder may await it. */
export function serveQueued({ queue }: Cell): void {
  if (queue?.tasks.size) {
    Promise.resolve().then(() => {
      for (const task of [...queue.tasks]) task.skip?.();
    });
  }
}
