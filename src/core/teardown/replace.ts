/** The teardown of an instance that makes way for another: invalidated, expired or refreshed. */
import { addLease } from "../instance/leases.js";
import { abandon, mayOverlap, noteReplaced, setAside } from "../instance/life.js";
import { isAside, reachable } from "../state/cell.js";
import { reportOwnCall } from "../state/events.js";
import { runIn } from "../state/frames.js";
import { abandonedError } from "../state/messages.js";
import { drainSoon } from "../state/queue.js";
import { handed, type Node } from "../state/records.js";
import { teardown } from "./teardown.js";

/**
 * Disposes `root`, and only those dependents that cannot follow it to the next instance. If it has
 * been set aside it drains, and so do the dependents whose policy lets them.
 */
export function replace(root: Node, broken?: boolean): void {
  const draining = new Set(isAside(root) ? [root] : []);
  const rebuild = ({ cell }: Node) =>
    cell.eager && runIn(null, () => cell.definition.registry.startup?.rebuild(cell.slot, !!broken));
  teardown({
    roots: [root],
    retries: true,
    draining,
    follows: (user, node) => user.needs?.get(node) === handed,
    begin(close, marked) {
      const left = setDependentsAside(draining, new Set(marked));
      // One that still works takes more work until its turn, as its dependents may have some for it.
      if (!draining.size) close(root, !broken);
      for (const node of draining) {
        close(node);
        abandon(node, abandonedError(node.cell), true);
        drainSoon(node.cell);
      }
      if (!broken) for (const node of left) bridge(node);
      for (const node of draining) rebuild(node);
    },
    calm(closed) {
      for (const node of closed) if (!draining.has(node)) rebuild(node);
    },
  });
}

/** Adds to `draining`. Returns the live instances that were current until now. */
function setDependentsAside(draining: Set<Node>, going: Set<Node>): Node[] {
  const left: Node[] = [];
  // Its successor must find a successor of each thing that it needs.
  const canDrain = (user: Node) =>
    going.has(user) &&
    (isAside(user) || mayOverlap(user, "invalidate")) &&
    [...(user.needs?.keys() ?? [])].every(
      (need) => need.cell === user.cell || !going.has(need) || draining.has(need),
    );
  for (const node of draining) {
    for (const user of [...(node.users ?? [])]) {
      if (draining.has(user) || !canDrain(user)) continue;
      draining.add(user);
      if (reachable(user) && !user.closing) left.push(user);
      if (!isAside(user)) setAside(user);
    }
  }
  return left;
}

/** An async singleton's proxy cannot create, so this does, and leaves it the old instance meanwhile. */
function bridge(old: Node): void {
  const { cell, definition } = old;
  if (!definition.access.standIn || !definition.threading.waits) return;
  const release = addLease(old);
  cell.bridge = old;
  runIn(null, async () => cell.operations.start())
    .catch((error) => reportOwnCall(cell, error))
    .finally(() => {
      if (cell.bridge === old) cell.bridge = undefined;
      release();
    });
}

/** Withdraws an instance that is broken. */
export function withdrawBroken(node: Node): void {
  if (!reachable(node)) return;
  const { closing } = node;
  if (mayOverlap(node, "invalidate")) setAside(node);
  node.withdrawn = true;
  // One that is closing has its teardown already.
  if (closing) {
    noteReplaced(node);
    drainSoon(node.cell);
  } else {
    replace(node, true);
  }
}
