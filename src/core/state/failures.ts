/** Lets `inspect()` find the singletons whose last creation failed, without keeping them. */
import type { Failure } from "../../contract/engine.js";
import type { Cell } from "./records.js";

const references = /* @__PURE__ */ new Set<WeakRef<Cell>>();
let finalizer: FinalizationRegistry<WeakRef<Cell>> | undefined;

/** A `WeakRef` keeps its target until the event loop turns, so a loop over keys must not list them all. */
const mostForKeys = 2000;

const drop = (reference: WeakRef<Cell>) => references.delete(reference);

export function noteFailure(cell: Cell, error: unknown): void {
  cell.lastFailure = { error, at: Date.now(), epoch: cell.definition.registry.epoch };
  if (cell.isListedAsFailed || typeof FinalizationRegistry !== "function") return;
  if (cell.definition.family && references.size >= mostForKeys) return;
  cell.isListedAsFailed = true;
  const reference = new WeakRef(cell);
  references.add(reference);
  finalizer ??= new FinalizationRegistry(drop);
  finalizer.register(cell, reference);
}

/** `resetAll()` forgets it. */
export function failureOf({ lastFailure, definition }: Cell): Failure | undefined {
  return lastFailure?.epoch === definition.registry.epoch ? lastFailure : undefined;
}

export function failedCells(): Cell[] {
  return [...references].flatMap((reference) => reference.deref() ?? []).filter(failureOf);
}
