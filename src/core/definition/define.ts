import { SingletonError } from "../../contract/errors.js";
import type { Operations, Slot } from "../../contract/policies.js";
import { dropArguments, supersedes, updateMembership } from "../state/cell.js";
import { noteChange } from "../state/events.js";
import { realm } from "../state/realm.js";
import type { Cell, Definition } from "../state/records.js";
import { attachGetter, forgetAnswer } from "../state/shortcuts.js";
import { vet } from "../state/warnings.js";
import { CellHandle } from "./handle.js";
import { hookCheck } from "./hooks.js";
import { type Defaults, isPlain } from "./options.js";
import { CellSlot } from "./slot.js";

/** Finds or makes the definition's cell, and returns a handle to it. Starts nothing. */
export function define(definition: Definition, defaults: Defaults, redefined?: Cell): CellHandle {
  const { scope, threading, name } = definition;
  // It is the family that a scope shares, and not each member.
  const key = definition.family ? undefined : scope.key(name as string);
  const existing = key === undefined ? redefined : realm.cells.get(key);
  if (existing && existing.definition.isFamily !== definition.isFamily) {
    const detail = "is the name of both a singleton() and a keyed(). Rename one of them.";
    throw new SingletonError("CONFIGURATION", name as string, detail);
  }
  const cell = existing ?? newCell(definition, key !== undefined);
  const wrapped = threading.wrap && vet(cell, "wrap", threading.wrap(cell.slot), "object");
  if (key !== undefined) vet(cell, "key", key);
  for (const policy of definition.attempt) vet(cell, "forDefinition", policy, "object", "function");
  if (!definition.family && !isPlain(definition, defaults)) hookCheck()?.(cell, definition);
  cell.operations = wrapped ? Object.setPrototypeOf(wrapped, cell.slot) : cell.slot;
  cell.eager = definition.creation.eager;
  if (existing) redefine(cell, definition);
  if (key !== undefined) realm.cells.set(key, cell);
  if (existing || cell.shared || cell.eager) updateMembership(cell);
  if (threading.waits) realm.hasAsync = true;
  return new CellHandle(cell);
}

/** Every field is set here, so that all cells have one shape. */
function newCell(definition: Definition, shared: boolean): Cell {
  const cell: Cell = {
    id: ++realm.counter,
    definition,
    slot: undefined as unknown as Slot,
    operations: undefined as unknown as Operations,
    get: undefined as never,
    setWarm: undefined as never,
    answer: undefined,
    rooted: shared || definition.registry === realm.registry,
    shared,
    eager: false,
    life: undefined,
    next: undefined,
    aside: undefined,
    bridge: undefined,
    destroyedIn: 0,
    pinnedIn: 0,
    kept: undefined,
    failed: undefined,
    holds: undefined,
    cancelIdle: undefined,
    queue: undefined,
    fakes: undefined,
    memos: undefined,
  };
  cell.slot = new CellSlot(cell);
  attachGetter(cell);
  return cell;
}

function redefine(cell: Cell, definition: Definition): void {
  const earlier = cell.definition;
  cell.definition = definition;
  forgetAnswer(cell);
  const hasMoved = earlier.registry !== definition.registry;
  // What was destroyed is the earlier version, or was so in the earlier registry. This has yet to live.
  if (hasMoved || supersedes(cell, earlier)) {
    cell.destroyedIn = 0;
    if (cell.life) Object.assign(cell.life, { final: false, destruction: undefined });
  }
  if (cell.life?.args && cell.kept) cell.kept.epoch = definition.registry.epoch;
  const [waiting] = cell.queue?.tasks ?? [];
  if (!waiting?.stale) dropArguments(cell);
  noteChange(cell);
  if (hasMoved) earlier.registry.cells.delete(cell);
}
