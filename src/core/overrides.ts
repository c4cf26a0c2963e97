/** What tests do to singletons: swap an instance, and start over. */

import { aggregate } from "../support/describe.js";
import { liveCells, nameOf, updateMembership } from "./cell.js";
import type { SingletonError } from "./contract/errors.js";
import { markBusy, reviewIdle } from "./idle.js";
import type { Cell, Instance, RegistryState } from "./layout.js";
import { voidLeases } from "./leases.js";
import { drain } from "./queue.js";
import { realm } from "./realm.js";
import { teardownRegistry } from "./shutdown.js";
import { defaultTimeoutMs, teardown } from "./teardown.js";
import { cool } from "./warm.js";

/** Disposes the cell's dependents, and calls `swap` before any of them can be rebuilt. */
function resetDependents(cell: Cell, swap: (failed: boolean) => void): Promise<void> {
  return new Promise((resolve, reject) => {
    const errors: SingletonError[] = [];
    teardown({
      roots: [cell],
      takes: (life) => life.cell !== cell,
      retries: true,
      timeoutMs: () => defaultTimeoutMs,
      errors,
      done() {
        swap(errors.length > 0);
        if (!errors.length) resolve();
        else reject(aggregate(`Resetting the dependents of "${nameOf(cell)}" failed:`, errors));
      },
    });
  });
}

function setFakes(cell: Cell, fakes: Instance[]): void {
  cell.fakes = fakes;
  cool(cell);
  updateMembership(cell);
  markBusy(cell);
  // Later, since the teardown that called this has yet to let go of the dependents.
  Promise.resolve(cell).then(drain);
}

/** Puts `value` in the instance's place. Resolves to the function that takes it out again. */
export async function pushFake(cell: Cell, value: unknown): Promise<() => Promise<void>> {
  const fake = { value, view: cell.definition.access.expose(value as never, cell.slot) };
  // After a failure the caller gets no way to restore, so nothing is swapped.
  await resetDependents(cell, (failed) =>
    failed ? reviewIdle(cell) : setFakes(cell, [...(cell.fakes ?? []), fake]),
  );

  const remove = () => {
    setFakes(cell, cell.fakes?.filter((each) => each !== fake) ?? []);
    reviewIdle(cell);
  };
  let restored: Promise<void> | undefined;
  return () => {
    // Under a newer override, or after resetAll(), no dependent has this fake.
    restored ??=
      cell.fakes?.at(-1) === fake ? resetDependents(cell, remove) : Promise.resolve(remove());
    return restored;
  };
}

/** Disposes everything in the registry, and leaves it as if nothing had been used yet. */
export async function resetRegistry(registry: RegistryState): Promise<void> {
  // Its failures have a caller of their own.
  if (registry.shutdown) await registry.shutdown.catch(() => {});
  registry.closed = false;
  const takes = () => true;
  const overridden = () => [...registry.cells].filter((cell) => cell.fakes?.length);
  const roots = [...liveCells(registry, takes), ...overridden()];
  const errors = await new Promise<SingletonError[]>((resolve) => {
    teardownRegistry(registry, { takes, roots }, (failures) => {
      for (const cell of overridden()) setFakes(cell, []);
      for (const cell of registry.cells) if (!cell.life) voidLeases(cell);
      registry.epoch = ++realm.counter;
      registry.closed = false;
      resolve(failures);
    });
  });
  if (errors.length) throw aggregate("resetAll() failed:", errors);
}
