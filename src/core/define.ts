import type { Operations, Slot } from "./contract/policies.js";
import { watchExit } from "./exit.js";
import { CellHandle } from "./handle.js";
import type { Cell, Definition } from "./layout.js";
import { realm } from "./realm.js";
import { CellSlot } from "./slot.js";
import { cool } from "./warm.js";

/** Finds or makes the definition's cell, and returns a handle to it. Starts nothing. */
export function define(definition: Definition): CellHandle {
  const { scope, registry } = definition;
  const key = scope.key(definition.name as string);
  const existing = key === undefined ? undefined : realm.cells.get(key);
  const cell = existing ?? newCell(definition);
  const wrapped = definition.threading.wrap?.(cell.slot);
  cell.operations = wrapped ? Object.setPrototypeOf(wrapped, cell.slot) : cell.slot;
  if (existing) redefine(cell, definition);
  if (key !== undefined) realm.cells.set(key, cell);
  if (key !== undefined || definition.creation.eager) registry.cells.add(cell);
  realm.registry.onDisposable ??= watchExit;
  return new CellHandle(cell);
}

/** Every field is set here, so that all cells have one shape and `get()` stays monomorphic. */
function newCell(definition: Definition): Cell {
  const cell: Cell = {
    id: ++realm.counter,
    definition,
    slot: undefined as unknown as Slot,
    operations: undefined as unknown as Operations,
    warm: undefined,
    life: undefined,
    destroyedIn: 0,
    pinnedIn: 0,
    kept: undefined,
    declared: undefined,
    needs: undefined,
    dependents: undefined,
    leases: undefined,
    runs: undefined,
    passed: false,
    queue: undefined,
    fakes: undefined,
    memos: undefined,
  };
  cell.slot = new CellSlot(cell);
  return cell;
}

function redefine(cell: Cell, definition: Definition): void {
  const earlier = cell.definition;
  cell.definition = definition;
  cool(cell);
  // What was destroyed is the earlier version; this one has yet to live.
  if (definition.scope.supersedes?.(earlier.scope)) {
    cell.destroyedIn = 0;
    if (cell.life) Object.assign(cell.life, { final: false, destruction: undefined });
  }
  if (cell.life?.args && cell.kept) cell.kept.epoch = definition.registry.epoch;
  if (earlier.registry !== definition.registry) earlier.registry.cells.delete(cell);
}
