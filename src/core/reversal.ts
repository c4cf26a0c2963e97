/**
 * While one singleton and its dependents are reset, its next instance may come to need a former
 * dependent. The edge has then reversed, and the teardown must not take that one from under it.
 * If it is too late for that one to stay, the root goes again first, like any other dependent.
 */
import { closure } from "./cycles.js";
import type { Cell, Life } from "./layout.js";
import type { Plan } from "./teardown.js";

export interface Reversal {
  /** Whether the teardown is to dispose this life, all things considered. */
  takes(life: Life): boolean;
  /** Whether `from` has to go before `to`, all things considered. */
  follows(from: Cell, to: Cell): boolean;
  /**
   * Hears of an edge into the teardown, before it is made. If that makes the root go again, returns
   * the cells on the ways from the root to `from`, which the teardown may have got past.
   */
  linked(from: Cell, to: Cell): Cell[];
  /** Hears that the teardown has closed a dependent, and so has to see it to the end. */
  began(life: Life): void;
}

export function watchReversal(root: Cell, { takes: planned, follows, spares }: Plan): Reversal {
  const begun = new WeakSet<Life>();
  let reversed = false;
  /** Whether the cell is, or needs, one that has been closed and whose disposer is yet to start. */
  const isDoomed = (cell: Cell) =>
    [...closure(cell, "needs").keys()].some(
      ({ life }) => life && begun.has(life) && life.stage.phase !== "disposing",
    );
  return {
    takes(life) {
      const { cell } = life;
      if (!reversed || !closure(root, "needs").has(cell)) return planned(life);
      return begun.has(life) || (cell === root && planned(life)) || isDoomed(cell);
    },
    follows: (from, to) =>
      (follows?.(from, to) ?? true) || (reversed && !spares?.(from) && isDoomed(root)),
    linked(from, to) {
      const needed = closure(root, "needs");
      if (!needed.has(from)) return [];
      reversed = true;
      if (!isDoomed(to)) return [];
      return [...closure(from, "dependents").keys()].filter((cell) => needed.has(cell));
    },
    began: (life) => begun.add(life),
  };
}
