/** Finds dependency cycles, without recursion. */

import type { SingletonError } from "../../contract/errors.js";
import { invalidOption } from "../../support/checks.js";
import { cellOf, nameOf } from "../state/cell.js";
import { errorOf } from "../state/messages.js";
import type { Cell, Node } from "../state/records.js";

export const none: ReadonlySet<never> = /* @__PURE__ */ new Set();

/** The cells in the `dependsOn` of the newest definition. */
export function readDeclared(cell: Cell): ReadonlySet<Cell> {
  const { dependsOn } = cell.definition;
  if (!dependsOn) return none;
  return new Set(
    readHandles(typeof dependsOn === "function" ? dependsOn() : dependsOn, nameOf(cell)),
  );
}

/** The cells behind a `dependsOn` list. */
export function readHandles(handles: unknown, singleton: string): Cell[] {
  if (!Array.isArray(handles)) throw invalidOption(singleton, "dependsOn()", "an array", handles);
  const option = "each entry of dependsOn (a function, if they are defined later)";
  return Array.from(handles, (handle) => cellOf(handle, singleton, option));
}

function cycleError(cells: Cell[]): SingletonError {
  const first = cells[0] as Cell;
  // An instance and its successor are one singleton to the user.
  const path = [...new Set(cells), first].map(nameOf);
  const remedy =
    path.length > 2
      ? "Remove one of these dependencies, or move what they share into a singleton of its own."
      : "Remove this dependency, or start the server or timer that uses it within untracked().";
  return errorOf(
    first,
    "CIRCULAR_DEPENDENCY",
    `depends on itself: ${path.join(" -> ")}. ${remedy}`,
    { path },
  );
}

/**
 * Follows `dependsOn` from `roots`, stopping at cells that `skip` picks, and throws on a cycle.
 * Returns what each cell declares, dependencies before their dependents.
 */
export function walkDeclared(
  roots: Iterable<Cell>,
  skip?: (cell: Cell) => unknown,
): Map<Cell, ReadonlySet<Cell>> {
  const done = new Map<Cell, ReadonlySet<Cell>>();
  const open = new Map<Cell, ReadonlySet<Cell>>();
  const stack: [Cell | undefined, Iterator<Cell, undefined>][] = [
    [undefined, roots[Symbol.iterator]()],
  ];
  for (let top = stack.at(-1); top; top = stack.at(-1)) {
    const [cell, rest] = top;
    const next = rest.next().value;
    if (!next) {
      stack.pop();
      if (cell) done.set(cell, open.get(cell) as ReadonlySet<Cell>);
    } else if (!done.has(next) && !skip?.(next)) {
      if (open.has(next)) {
        const trail = stack.map(([step]) => step as Cell);
        throw cycleError(trail.slice(trail.indexOf(next)));
      }
      const declared = readDeclared(next);
      open.set(next, declared);
      stack.push([next, declared.values()]);
    }
  }
  return done;
}

/** Widens `seen` along one kind of edge, a step per edge, noting where each node was reached from. */
function* spread(seen: Map<Node, Node | undefined>, edges: "needs" | "users") {
  for (const node of seen.keys()) {
    for (const next of node[edges]?.keys() ?? none) {
      if (!seen.has(next)) seen.set(next, node);
      yield;
    }
  }
}

/** Throws if an edge from `user` to `node` would close a cycle. */
export function checkEdge(user: Node, node: Node): void {
  if (user !== node && !(user.users?.size && node.needs?.size)) return;
  const below = new Map<Node, Node | undefined>([[node, undefined]]);
  const above = new Map<Node, Node | undefined>([[user, undefined]]);
  const down = spread(below, "needs");
  const up = spread(above, "users");
  // Both ways in step, so that the smaller side bounds the cost and long chains stay linear.
  while (!above.has(node)) {
    if (up.next().done || (down.next().done && !below.has(user))) return;
  }
  const cycle: Cell[] = [];
  for (let each: Node | undefined = node; each; each = above.get(each)) cycle.push(each.cell);
  // The path starts at a singleton whose creation has begun: that is where the user came in.
  throw cycleError(node.cell.life ? cycle : [user.cell, ...cycle]);
}
