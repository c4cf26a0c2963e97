/** Makes the operations on one singleton take effect in call order. */
import type { Cell, Queue, Task } from "./records.js";
import { forgetAnswer } from "./shortcuts.js";

export function queueOf(cell: Cell): Queue {
  cell.queue ??= { tasks: new Set(), draining: false, destroys: 0, heldBy: undefined };
  return cell.queue;
}

/** Whether the task is done with the queue: it has taken effect, or failed. */
export function attempt(task: Task): boolean {
  try {
    return task.attempt();
  } catch (error) {
    task.reject(error);
    return true;
  }
}

export function enqueue(cell: Cell, task: Task): void {
  const { tasks } = queueOf(cell);
  tasks.add(task);
  drain(cell);
  // A later get() has to come after what is waiting here.
  if (tasks.size) forgetAnswer(cell);
}

/** Gives tasks that had their turn another, ahead of those that came later. */
export function requeue(cell: Cell, first: Task[]): void {
  const { tasks } = queueOf(cell);
  const all = [...first, ...tasks];
  // In place, because a drain may be going through the set.
  tasks.clear();
  for (const task of all) tasks.add(task);
}

/** Runs the cell's tasks up to the first that has to wait. */
export function drain({ queue }: Cell): void {
  if (!queue || queue.draining) return;
  queue.draining = true;
  try {
    for (const task of queue.tasks) {
      if (!attempt(task)) break;
      queue.tasks.delete(task);
    }
  } finally {
    queue.draining = false;
  }
}

/** Whether a teardown keeps it from being rebuilt on an instance that is about to go (rule 8). */
export function isHeldBack(cell: Cell): boolean {
  const { queue } = cell;
  if (!queue?.heldBy?.holdsBack(cell)) return false;
  // The teardown may be waiting for a `create` or a disposer in line, and a destroy() must not wait.
  if (queue.destroys) return false;
  for (const task of queue.tasks) if (task.caller?.active) return false;
  return true;
}

/** Gives the instance that is leaving to each queued `get()`, since a lease's holder may await it. */
export function serveQueued({ queue }: Cell): void {
  if (!queue?.tasks.size) return;
  Promise.resolve().then(() => {
    for (const task of [...queue.tasks]) task.skip?.();
  });
}

/** Drains a moment later, when the work in hand is done. */
export function drainSoon(cell: Cell): void {
  if (cell.queue?.tasks.size) Promise.resolve(cell).then(drain);
}
