import { aggregate, describeError } from "../support/describe.js";
import { fakeOf, nameOf } from "./cell.js";
import { walkDeclared } from "./cycles.js";
import type { Cell, RegistryState } from "./layout.js";
import { shutDownError } from "./messages.js";

/** Creates the eager singletons: each as soon as the eager ones that it declares have settled. */
export async function startRegistry(registry: RegistryState): Promise<void> {
  const { epoch } = registry;
  /** Each error once, with the first singleton that it came from. */
  const errors = new Map<unknown, Cell>();
  const failed = (cell: Cell, error: unknown) => errors.has(error) || errors.set(error, cell);
  /** For a cell that is not ready yet, or that declares one that is not: when it will be. */
  const pending = new Map<Cell, Promise<unknown>>();

  const begin = (cell: Cell): Promise<unknown> | undefined => {
    const { definition } = cell;
    if (definition.registry !== registry || !definition.creation.eager || fakeOf(cell)) return;
    try {
      // A resetAll() that has come between ends this start-up as a shutdown would.
      if ((registry.runs.size || registry.epoch !== epoch) && !cell.life) throw shutDownError(cell);
      const result = cell.operations.start();
      if (definition.threading.waits) {
        return Promise.resolve(result).then(
          () => {},
          (error) => failed(cell, error),
        );
      }
    } catch (error) {
      failed(cell, error);
    }
    return undefined;
  };

  for (const [cell, declared] of walkDeclared([...registry.cells])) {
    const earlier = [...declared].flatMap((need) => pending.get(need) ?? []);
    const ready = earlier.length ? Promise.all(earlier).then(() => begin(cell)) : begin(cell);
    if (ready) pending.set(cell, ready);
  }
  await Promise.all(pending.values());
  if (!errors.size) return;
  const lines = [...errors].map(([error, cell]) => `"${nameOf(cell)}": ${describeError(error)}`);
  throw aggregate("Start-up failed:", [...errors.keys()], lines);
}
