/** The teardowns of one singleton and its dependents. */
import { abandon, noteReplaced, setAside } from "../instance/life.js";
import { mayOverlap, reachable } from "../state/cell.js";
import { runIn } from "../state/frames.js";
import { abandonedError } from "../state/messages.js";
import { drainSoon } from "../state/queue.js";
import { handed, type Node } from "../state/records.js";
import type { Plan } from "./plan.js";
import { teardown } from "./teardown.js";

/** Disposes instances after their dependents. They close at once, and the dependents at their turn. */
export function reset(roots: Node[], plan?: Partial<Plan>): void {
  teardown({
    roots,
    retries: true,
    begin(close) {
      for (const root of roots) close(root);
    },
    ...plan,
  });
}

/**
 * Disposes an instance that makes way for another, and only those dependents that cannot follow. If
 * it has been set aside it drains, and so do the dependents whose policy lets them.
 */
export function replace(root: Node): void {
  const draining = new Set(root.cell.life === root ? [] : [root]);
  reset([root], {
    draining,
    follows: (user, node) => user.needs?.get(node) === handed,
    begin(close, marked) {
      const going = new Set(marked);
      // Its successor must find a successor of each thing that it needs.
      const canDrain = (user: Node) =>
        going.has(user) &&
        user.cell.life === user &&
        !user.closing &&
        mayOverlap(user, "invalidate") &&
        [...(user.needs?.keys() ?? [])].every((need) => !going.has(need) || draining.has(need));
      for (const node of draining) {
        for (const user of [...(node.users ?? [])]) {
          if (!canDrain(user)) continue;
          draining.add(user);
          setAside(user);
        }
      }
      for (const node of new Set([root, ...draining])) {
        close(node);
        abandon(node, abandonedError(node.cell), true);
        drainSoon(node.cell);
      }
    },
    calm(closed) {
      for (const { cell } of closed) {
        // It is no dependency of a `create` that may have brought this about.
        if (cell.eager) runIn(null, () => cell.definition.registry.startup?.rebuild(cell.slot));
      }
    },
  });
}

/** Withdraws an instance that is broken. */
export function withdrawBroken(node: Node): void {
  if (!reachable(node)) return;
  const { closing } = node;
  node.withdrawn = true;
  if (mayOverlap(node, "invalidate")) setAside(node);
  // One that is closing has its teardown already.
  if (closing) {
    noteReplaced(node);
    drainSoon(node.cell);
  } else {
    replace(node);
  }
}
