/**
 * The quick path of `get()`: a result that is kept for as long as a call has nothing else to do.
 * During any creation it has, since it may have to record a dependency.
 */
import { fakeOf, isSuperseded } from "./cell.js";
import type { Cell, Life, Realm } from "./layout.js";
import { realm } from "./realm.js";

/** Whether the realm holds the cell for as long as it has an instance. This never changes. */
function isRooted({ definition: { registry, scope, name } }: Cell): boolean {
  return registry === realm.registry || scope.key(name as string) !== undefined;
}

/** The handle's `get()`. */
export function getterOf(cell: Cell): () => unknown {
  return isRooted(cell) ? trustingGetter(cell) : checkingGetter(cell, realm);
}

/** Relies on `coolAll`. */
function trustingGetter(cell: Cell): () => unknown {
  return () => {
    const { warm } = cell;
    return warm !== undefined ? warm : cell.operations.get();
  };
}

/** For a cell that `coolAll` must not reach, because that would keep its registry from collection. */
function checkingGetter(cell: Cell, shared: Realm): () => unknown {
  return () => {
    const { warm } = cell;
    return warm !== undefined && shared.watched === 0 ? warm : cell.operations.get();
  };
}

/** Lets the next `get()` return `result` at once, if it would have nothing else to do. */
export function warmUp(life: Life, result: unknown): void {
  const { cell } = life;
  const plain = cell.operations === cell.slot && !cell.queue?.tasks.size && !fakeOf(cell);
  if (realm.watched || !plain || !life.pinned || life.closing || isSuperseded(life)) return;
  cell.warm = result;
  if (isRooted(cell)) realm.warmed.add(cell);
}

export function cool(cell: Cell): void {
  cell.warm = undefined;
  realm.warmed.delete(cell);
}

/** Call before a `create` runs. It costs no more than the calls that warmed the cells did. */
export function coolAll(): void {
  if (realm.warmed.size) for (const cell of realm.warmed) cool(cell);
}
