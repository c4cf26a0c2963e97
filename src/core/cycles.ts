/** Finds dependency cycles, without recursion. */

import { invalidOption } from "../support/checks.js";
import { cellOf, nameOf } from "./cell.js";
import { SingletonError } from "./contract/errors.js";
import type { Cell } from "./layout.js";

const none: ReadonlySet<Cell> = /* @__PURE__ */ new Set();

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
  const path = [...cells, cells[0] as Cell].map(nameOf);
  return new SingletonError(
    "CIRCULAR_DEPENDENCY",
    path[0] as string,
    `depends on itself: ${path.join(" -> ")}. Remove one of these dependencies, or move what they share into a singleton of its own.`,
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

/** Widens `seen` along one kind of edge, a step per edge, noting where each cell was reached from. */
function* spread(seen: Map<Cell, Cell | undefined>, edges: "needs" | "dependents") {
  for (const cell of seen.keys()) {
    for (const next of cell[edges] ?? none) {
      if (!seen.has(next)) seen.set(next, cell);
      yield;
    }
  }
}

/** `cell` and all that it reaches along one kind of edge. */
export function closure(cell: Cell, edges: "needs" | "dependents"): Map<Cell, unknown> {
  const seen = new Map<Cell, Cell | undefined>([[cell, undefined]]);
  for (const _ of spread(seen, edges));
  return seen;
}

/** Throws if an edge from `from` to `to` would close a cycle. */
export function checkEdge(from: Cell, to: Cell): void {
  if (from !== to && !(from.dependents?.size && to.needs?.size)) return;
  const below = new Map<Cell, Cell | undefined>([[to, undefined]]);
  const above = new Map<Cell, Cell | undefined>([[from, undefined]]);
  const down = spread(below, "needs");
  const up = spread(above, "dependents");
  // Both ways in step, so that the smaller side bounds the cost and long chains stay linear.
  while (!above.has(to)) {
    if (up.next().done || (down.next().done && !below.has(from))) return;
  }
  const cycle: Cell[] = [];
  for (let cell: Cell | undefined = to; cell; cell = above.get(cell)) cycle.push(cell);
  // The path starts at a singleton whose creation has begun: that is where the user came in.
  throw cycleError(to.life ? cycle : [from, ...cycle.slice(0, -1)]);
}
