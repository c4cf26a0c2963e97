/** What tests do to singletons: swap an instance, and start over. */

import type { Instance, Timer } from "../../contract/engine.js";
import type { SingletonError } from "../../contract/errors.js";
import { markBusy, reviewIdle } from "../graph/idle.js";
import { voidHolds } from "../instance/leases.js";
import { fakeOf, isBorn, nodesOf, updateMembership } from "../state/cell.js";
import { noteChange } from "../state/events.js";
import { drainSoon } from "../state/queue.js";
import { realm } from "../state/realm.js";
import type { Cell, RegistryState } from "../state/records.js";
import { forgetAnswer } from "../state/shortcuts.js";
import { RegistryTeardown } from "../teardown/kinds/registry.js";
import { Swap } from "../teardown/kinds/swap.js";

export function resetDependents(cell: Cell, done: (errors: SingletonError[]) => void): void {
  const errors: SingletonError[] = [];
  new Swap(cell, { reason: "reset", errors, done: () => done(errors) }).run(nodesOf(cell));
}

export function setFakes(cell: Cell, fakes: readonly Instance[]): void {
  cell.fakes = fakes.length ? fakes : undefined;
  forgetAnswer(cell);
  updateMembership(cell);
  noteChange(cell);
  markBusy(cell);
  reviewIdle(cell);
  // Later, since the teardown that called this has yet to let go of the dependents.
  drainSoon(cell);
}

export async function resetRegistry(
  registry: RegistryState,
  timer?: Timer,
): Promise<SingletonError[]> {
  // Its failures have a caller of their own.
  if (registry.shutdown) await registry.shutdown.catch(() => {});
  registry.closed = false;
  const errors: SingletonError[] = [];
  return new Promise((resolve) => {
    const done = () => {
      for (const cell of [...registry.cells]) if (fakeOf(cell)) setFakes(cell, []);
      for (const cell of [...registry.cells]) if (!cell.life) voidHolds(cell);
      registry.epoch = ++realm.counter;
      registry.closed = false;
      registry.controller = registry.failedCells = undefined;
      noteChange();
      resolve(errors);
    };
    // What has a fake's dependents may be unborn, and what a call waits for may be of another registry.
    const inUse = [...registry.cells].filter((cell) => fakeOf(cell) || cell.queue?.tasks.size);
    new RegistryTeardown(registry, { reason: "reset", takes: isBorn, timer, errors, done }).run(
      inUse.flatMap(nodesOf),
    );
  });
}
