/** Lets `inspect()` find the singletons whose last creation failed, without keeping them. */
import type { Failure } from "../../contract/engine.js";
import type { Cell, RegistryState } from "./records.js";

type Listing = readonly [list: Set<WeakRef<Cell>>, reference: WeakRef<Cell>];

let finalizer: FinalizationRegistry<Listing> | undefined;

/** A `WeakRef` keeps its target until the event loop turns, so a loop over keys must not list them all. */
const mostForKeys = 2000;

const drop = ([list, reference]: Listing) => list.delete(reference);

export function noteFailure(cell: Cell, error: unknown): void {
  const { registry, family } = cell.definition;
  cell.lastFailure = { error, at: Date.now(), epoch: registry.epoch };
  registry.failedCells ??= new Set();
  const list = registry.failedCells;
  if (cell.listedAsFailedIn === list || typeof FinalizationRegistry !== "function") return;
  if (family && list.size >= mostForKeys) return;
  cell.listedAsFailedIn = list;
  const reference = new WeakRef(cell);
  list.add(reference);
  finalizer ??= new FinalizationRegistry(drop);
  finalizer.register(cell, [list, reference]);
}

/** `resetAll()` forgets it. */
export function failureOf({ lastFailure, definition }: Cell): Failure | undefined {
  return lastFailure?.epoch === definition.registry.epoch ? lastFailure : undefined;
}

export function failedIn(registry: RegistryState): Cell[] {
  const cells = [...(registry.failedCells ?? [])].flatMap((reference) => reference.deref() ?? []);
  return cells.filter((cell) => cell.definition.registry === registry && failureOf(cell));
}
