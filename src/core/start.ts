import { fakeOf } from "./cell.js";
import { walkDeclared } from "./cycles.js";
import { aggregate } from "./errors.js";
import type { Cell, RegistryState } from "./layout.js";

/** Creates the eager singletons: each as soon as the eager ones that it declares have settled. */
export async function startRegistry(registry: RegistryState): Promise<void> {
  const own = [...registry.cells].filter((cell) => cell.definition.registry === registry);
  const errors = new Set<unknown>();
  /** For a cell that is not ready yet, or that declares one that is not: when it will be. */
  const pending = new Map<Cell, Promise<unknown>>();

  const begin = (cell: Cell): Promise<unknown> | undefined => {
    const { definition } = cell;
    if (definition.registry !== registry || !definition.creation.eager || fakeOf(cell)) return;
    try {
      const result = cell.operations.start();
      if (definition.threading.waits) {
        return Promise.resolve(result).then(
          () => {},
          (error) => errors.add(error),
        );
      }
    } catch (error) {
      errors.add(error);
    }
    return undefined;
  };

  for (const [cell, declared] of walkDeclared(own)) {
    const earlier = [...declared].flatMap((need) => pending.get(need) ?? []);
    const ready = earlier.length ? Promise.all(earlier).then(() => begin(cell)) : begin(cell);
    if (ready) pending.set(cell, ready);
  }
  await Promise.all(pending.values());
  if (errors.size) throw aggregate("Start-up failed:", [...errors]);
}
