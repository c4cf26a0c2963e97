/**
 * The quick paths of `get()`. A cell is *ready* while a call from outside any `create` has nothing to
 * do but return a result. It is *warm* while, on top of that, no `create` runs and no clock matters.
 */
import { fakeOf, isExpired, isSuperseded } from "./cell.js";
import { currentFrame } from "./frames.js";
import { realm } from "./realm.js";
import type { Cell, Node } from "./records.js";

/**
 * Gives the cell its `get`. The warm result is a variable of that closure, as in hand-written code,
 * and a parameter because reading a `let` costs one check more.
 */
export function attachGetter(cell: Cell, warm?: unknown): void {
  const setWarm = (result: unknown) => {
    warm = result;
  };
  // `coolAll` must not reach a cell that is not rooted: that would keep its registry from collection.
  const get = cell.rooted
    ? () => (warm !== undefined ? warm : cell.operations.get())
    : () => (warm !== undefined && realm.watched === 0 ? warm : cell.operations.get());
  // Through constants, for the reason given in handle.ts.
  cell.setWarm = setWarm;
  cell.get = get;
}

/** Lets the next `get()` return `result`, which is or will be the node's instance, if it may. */
export function makeReady(node: Node, result: unknown): void {
  const { cell } = node;
  const busy = cell.queue?.tasks.size || fakeOf(cell) || isSuperseded(node);
  if (node !== cell.life || node.closing || busy) return;
  cell.ready ??= result;
  readyResult(cell);
}

/** The result of a `get()` that has nothing else to do; otherwise `undefined`. */
export function readyResult(cell: Cell): unknown {
  const { ready, life } = cell;
  if (ready === undefined || currentFrame()) return undefined;
  const { stage, attempt } = life as Node;
  if (stage.phase !== "live") return ready;
  if (stage.expired || attempt?.expiry) return isExpired(life) ? undefined : ready;
  if (!realm.watched && cell.operations === cell.slot) {
    cell.setWarm(ready);
    if (cell.rooted) realm.warmed.add(cell);
  }
  return ready;
}

export function cool(cell: Cell): void {
  if (cell.ready === undefined) return;
  cell.ready = undefined;
  cell.setWarm(undefined);
  realm.warmed.delete(cell);
}

/** Call before a `create` runs. It costs no more than the calls that warmed the cells did. */
export function coolAll(): void {
  if (!realm.warmed.size) return;
  for (const cell of realm.warmed) cell.setWarm(undefined);
  realm.warmed.clear();
}

/** The live node, if a use of it now has nothing to record, to wait for or to decide. */
export function plainNode(cell: Cell): Node | undefined {
  const { life } = cell;
  if (life?.stage.phase !== "live" || life.closing || life.withdrawn) return;
  if (life.definition !== cell.definition) return;
  if (cell.fakes || cell.queue?.tasks.size || (realm.watched && currentFrame())) return;
  return (life.stage.expired || life.attempt?.expiry) && isExpired(life) ? undefined : life;
}
