import type { Engine, Instance } from "../contract/engine.js";
import type { Slot } from "../contract/policies.js";
import { aggregate } from "../support/describe.js";

/** Disposes the dependents, and calls `swap` before any of them can be rebuilt. */
export function resetDependents(
  engine: Engine,
  slot: Slot,
  swap: (failed: boolean) => void,
): Promise<void> {
  return new Promise((resolve, reject) =>
    engine.resetDependents(slot, (errors) => {
      swap(errors.length > 0);
      if (!errors.length) resolve();
      else reject(aggregate(`Resetting the dependents of "${slot.name}" failed:`, errors));
    }),
  );
}

/** Puts `fake` in the instance's place. Resolves to the function that takes it out again. */
export async function pushFake(
  engine: Engine,
  slot: Slot,
  fake: Instance,
): Promise<() => Promise<void>> {
  const fakes = () => engine.look(slot).fakes;
  // After a failure the caller gets no way to restore, so nothing is swapped.
  await resetDependents(
    engine,
    slot,
    (failed) => failed || engine.setFakes(slot, [...fakes(), fake]),
  );

  const remove = () =>
    engine.setFakes(
      slot,
      fakes().filter((each) => each !== fake),
    );
  let restored: Promise<void> | undefined;
  return () => {
    // Under a newer override, or after resetAll(), no dependent has this fake.
    const isInUse = fakes().at(-1) === fake;
    restored ??= isInUse ? resetDependents(engine, slot, remove) : Promise.resolve(remove());
    return restored;
  };
}
