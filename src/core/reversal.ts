/**
 * While one singleton and its dependents are reset, its next instance may come to need a former
 * dependent. The edge has then reversed, and the teardown must not take that one from under it.
 */
import { closure } from "./cycles.js";
import type { Cell, Life } from "./layout.js";
import type { Selection } from "./order.js";

export interface Reversal {
  /** Whether the teardown is to dispose this life, all things considered. */
  takes(life: Life): boolean;
  /** Whether `from` has to go before `to`, all things considered. */
  follows(from: Cell, to: Cell): boolean;
  /**
   * Hears that the life's turn has come. `true`, once, if it is a later instance of the root: the
   * teardown has ignored its dependents so far, and must take them in first.
   */
  adopts(life: Life): boolean;
  /** Hears that `cell` has a new edge into the teardown. */
  linked(cell: Cell): void;
  /** Hears that the teardown has closed a dependent, and so has to see it to the end. */
  began(life: Life): void;
}

/** The selection is what the teardown of `root` set out to dispose. */
export function watchReversal(root: Cell, { takes: planned, follows }: Selection): Reversal {
  const begun = new WeakSet<Life>();
  let reversed = false;
  let adopted: Life | undefined;
  return {
    takes(life) {
      const needed = reversed ? closure(root, "needs") : undefined;
      if (!needed?.has(life.cell)) return planned(life);
      if (begun.has(life) || (life.cell === root && planned(life))) return true;
      // If it is too late for one of them to stay, the root goes first, like any other dependent.
      return [...needed.keys()].some(
        ({ life: each }) => each && begun.has(each) && each.stage.phase !== "disposing",
      );
    },
    follows: (from, to) =>
      (to === root && adopted?.stage.phase === "live") || (follows?.(from, to) ?? true),
    adopts(life) {
      if (life === adopted || life.stage.phase !== "live" || planned(life)) return false;
      adopted = life;
      return true;
    },
    linked(cell) {
      reversed ||= closure(root, "needs").has(cell);
    },
    began: (life) => begun.add(life),
  };
}
