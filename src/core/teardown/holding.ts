/** Keeps the dependents that a teardown has closed from being rebuilt on an instance about to go. */
import { drainSoon, queueOf } from "../state/queue.js";
import type { Cell, Run } from "../state/records.js";

export function holdBack(cell: Cell, run: Run): void {
  const queue = queueOf(cell);
  // The teardown may come to wait for a `create` or a disposer that is in line here.
  if (![...queue.tasks].some(({ caller }) => caller?.active)) queue.heldBy = run;
}

export function letGo(cells: Cell[], run: Run): void {
  for (const cell of cells) {
    const queue = queueOf(cell);
    if (queue.heldBy === run) queue.heldBy = undefined;
    // Later, so that a synchronous recreate has made its new instance by then.
    drainSoon(cell);
  }
}

/** Gives the instance that is leaving to each queued `get()`, since a lease's holder may await it. */
export function serveQueued({ queue }: Cell): void {
  if (queue?.tasks.size) {
    Promise.resolve().then(() => {
      for (const task of [...queue.tasks]) task.skip?.();
    });
  }
}
