/**
 * While one singleton and its dependents are reset, its next instance may come to need a former
 * dependent. The edge has then reversed, and the teardown must not take that one from under it.
 */
import { closure } from "./cycles.js";
import type { Cell, Life } from "./layout.js";

export interface Reversal {
  /** Whether the teardown is to dispose this life, all things considered. */
  takes(life: Life): boolean;
  /** Hears that `cell` has a new edge into the teardown. */
  linked(cell: Cell): void;
  /** Hears that the teardown has closed a dependent, and so has to see it to the end. */
  began(life: Life): void;
}

/** `planned` picks the lives that the teardown of `root` set out to dispose. */
export function watchReversal(root: Cell, planned: (life: Life) => boolean): Reversal {
  const begun = new WeakSet<Life>();
  let reversed = false;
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
    linked(cell) {
      reversed ||= closure(root, "needs").has(cell);
    },
    began: (life) => begun.add(life),
  };
}
