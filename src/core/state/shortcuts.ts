/**
 * The two shortcuts of `get()`. A cell *remembers* its answer while a call from outside any `create`
 * would have nothing to do but return it. It is *warm* while, on top of that, no `create` runs and no
 * clock matters: then `get()` returns the answer with no check at all.
 */
import { fakeOf, isExpired, isSuperseded } from "./cell.js";
import { currentFrame } from "./frames.js";
import { realm } from "./realm.js";
import type { Cell, Live, Node } from "./records.js";
import { isClosing } from "./standing.js";

/**
 * Gives the cell its `get`. The warm answer is a variable of that closure, as in hand-written code,
 * and a parameter because reading a `let` costs one check more.
 */
export function attachGetter(cell: Cell, warm?: unknown): void {
  const setWarm = (answer: unknown) => {
    warm = answer;
  };
  // `coolAll` must not reach a cell that is not rooted: that would keep its registry from collection.
  const get = cell.rooted
    ? () => (warm !== undefined ? warm : cell.operations.get())
    : () => (warm !== undefined && realm.watched === 0 ? warm : cell.operations.get());
  // Through constants, for the reason given in handle.ts.
  cell.setWarm = setWarm;
  cell.get = get;
}

/** Whether a call has more to do than take the current instance: wait its turn, or take a fake. */
const hasDetour = (cell: Cell) => cell.queue?.tasks.size || fakeOf(cell);

/** Lets the next `get()` return `answer`, which is or will be the node's instance, if it may. */
export function rememberAnswer(node: Node, answer: unknown): void {
  const { cell } = node;
  if (node !== cell.life || isClosing(node) || hasDetour(cell) || isSuperseded(node)) return;
  cell.answer ??= answer;
  rememberedAnswer(cell);
}

/** The answer to a `get()` that has nothing else to do; otherwise `undefined`. */
export function rememberedAnswer(cell: Cell): unknown {
  const { answer, life } = cell;
  if (answer === undefined || currentFrame()) return undefined;
  const { stage, attempt } = life as Node;
  // Exact comparisons: asking whether these are truthy would take a fifth of the call.
  if ((stage as Live).expired !== undefined || attempt?.expiry !== undefined)
    return isExpired(life) ? undefined : answer;
  if (realm.watched === 0 && stage.phase === "live" && cell.operations === cell.slot) {
    cell.setWarm(answer);
    if (cell.rooted) realm.warmed.add(cell);
  }
  return answer;
}

export function forgetAnswer(cell: Cell): void {
  if (cell.answer === undefined) return;
  cell.answer = undefined;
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
export function nodeAtHand(cell: Cell): Node | undefined {
  const { life } = cell;
  if (life?.stage.phase !== "live" || isClosing(life) || hasDetour(cell)) return;
  if (life.definition !== cell.definition || (realm.watched && currentFrame())) return;
  return (life.stage.expired || life.attempt?.expiry) && isExpired(life) ? undefined : life;
}
