/** Lets `inspect()` find the singletons whose last creation failed, without keeping them. */
import type { Failure } from "../../contract/engine.js";
import type { Cell } from "./records.js";

const references = /* @__PURE__ */ new Set<WeakRef<Cell>>();
let finalizer: FinalizationRegistry<WeakRef<Cell>> | undefined;

const drop = (reference: WeakRef<Cell>) => references.delete(reference);

export function noteFailure(cell: Cell, error: unknown): void {
  const isListed = "lastFailure" in cell;
  cell.lastFailure = { error, at: Date.now(), epoch: cell.definition.registry.epoch };
  if (isListed || typeof FinalizationRegistry !== "function") return;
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
