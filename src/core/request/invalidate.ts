import { invalidOption } from "../../support/checks.js";
import { fakeOf, nameOf, reachable } from "../state/cell.js";
import type { Cell, Node } from "../state/records.js";
import { withdrawBroken } from "../teardown/kinds/replace.js";
import { releaseCaller } from "./answers.js";
import { dropExpired } from "./decide.js";

/** The slot's `invalidate()`: acts on the current instance, if that is `instance` or none is named. */
export function invalidateCurrent(cell: Cell, instance: unknown): void {
  if (fakeOf(cell)) {
    // The real instance is left alone, unless its own time is up.
    dropExpired(cell);
    return;
  }
  const live = reachable(cell.life);
  if (instance !== undefined && !Object.is(instance, live?.value)) {
    const { access, threading } = cell.definition;
    const isView = threading.follows && instance === cell.operations.peek();
    if (isView || instance === access.standIn?.(cell.slot)) {
      const expected = "the instance itself: a view or proxy does not say which one it came from";
      throw invalidOption(nameOf(cell), "the second argument of invalidate()", expected, instance);
    }
    if (instance !== live?.view) return;
  }
  if (live) invalidateNode(cell.life as Node);
}

export function invalidateNode(node: Node): void {
  if (node.cell.life === node) releaseCaller(node.cell);
  withdrawBroken(node);
}
