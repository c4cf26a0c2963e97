import type { Engine, Instance } from "../contract/engine.js";
import type { Slot } from "../contract/policies.js";
import { aggregate } from "../support/describe.js";

/** Puts `value` in the instance's place. Resolves to the function that takes it out again. */
export async function pushFake(
  engine: Engine,
  slot: Slot,
  value: unknown,
): Promise<() => Promise<void>> {
  const fakes = () => engine.look(slot).fakes;
  const { access } = engine.look(slot).settings;
  const fake: Instance = { value, view: access.expose(value as never, slot) };

  /** Disposes the dependents, and calls `swap` before any of them can be rebuilt. */
  const resetDependents = (swap: (failed: boolean) => void) =>
    new Promise<void>((resolve, reject) =>
      engine.resetDependents(slot, (errors) => {
        swap(errors.length > 0);
        if (!errors.length) resolve();
        else reject(aggregate(`Resetting the dependents of "${slot.name}" failed:`, errors));
      }),
    );

  // After a failure the caller gets no way to restore, so nothing is swapped.
  await resetDependents((failed) => failed || engine.setFakes(slot, [...fakes(), fake]));

  const remove = () =>
    engine.setFakes(
      slot,
      fakes().filter((each) => each !== fake),
    );
  let restored: Promise<void> | undefined;
  return () => {
    // Under a newer override, or after resetAll(), no dependent has this fake.
    restored ??= fakes().at(-1) === fake ? resetDependents(remove) : Promise.resolve(remove());
    return restored;
  };
}
