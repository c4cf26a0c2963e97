/** The teardown of an instance that makes way for another: invalidated, expired or refreshed. */
import { addLease } from "../../instance/leases.js";
import { mayOverlap, noteReplaced, setAside, withdraw } from "../../instance/life.js";
import { isAside, reachable } from "../../state/cell.js";
import { reportOwnCall } from "../../state/events.js";
import { runIn } from "../../state/frames.js";
import { atomically } from "../../state/outbox.js";
import { drainSoon } from "../../state/queue.js";
import { handed, type Node } from "../../state/records.js";
import { isAbandoned, isClosing } from "../../state/standing.js";
import type { Wait } from "../waits.js";
import { PartialTeardown } from "./partial.js";

class Replacement extends PartialTeardown {
  readonly #isBroken: boolean;
  /** The nodes that drain beside their successors, at their own pace. */
  readonly #draining = new Set<Node>();
  /** The others that it has closed. An eager one is rebuilt when they have all gone. */
  readonly #closed: Node[] = [];

  constructor(root: Node, isBroken: boolean) {
    super(root.cell, { reason: isBroken ? "invalidated" : "replaced" });
    this.#isBroken = isBroken;
  }

  /** Only the dependents that cannot follow it to the next instance go (rule 7). */
  override follows(user: Node, node: Node): boolean {
    return user.needs?.get(node) === handed;
  }

  protected begin(roots: readonly Node[]): void {
    const root = roots[0] as Node;
    if (!isAside(root)) {
      // One that still works takes more work until its turn, as its dependents may have some for it.
      this.close(root, !this.#isBroken);
      return;
    }
    const left: Node[] = [];
    atomically(() => {
      this.#draining.add(root);
      for (const node of this.#draining) {
        for (const user of [...(node.users ?? [])]) {
          if (!this.#canDrain(user)) continue;
          this.#draining.add(user);
          if (reachable(user) && !isClosing(user)) left.push(user);
          if (!isAside(user)) setAside(user);
        }
      }
      // First, since whoever hears that an instance is replaced may ask for the next at once.
      for (const node of this.#draining) this.giveUp(node);
      for (const node of this.#draining) {
        this.close(node);
        drainSoon(node.cell);
      }
    });
    if (!this.#isBroken) for (const node of left) bridge(node);
    for (const node of this.#draining) this.#rebuild(node);
  }

  /** A dependent drains too if its policy lets it, and its successor can have all that it needs. */
  #canDrain(user: Node): boolean {
    const { all } = this.marks;
    const hasSuccessor = (need: Node) =>
      need.cell === user.cell || !all.has(need) || this.#draining.has(need);
    if (this.#draining.has(user) || !all.has(user)) return false;
    const overlaps = isAside(user) || mayOverlap(user, "invalidate");
    return overlaps && [...(user.needs?.keys() ?? [])].every(hasSuccessor);
  }

  override close(node: Node, quiet?: boolean): void {
    if (!node.closer && !isAbandoned(node) && this.delaysNextTurn(node)) this.#closed.push(node);
    atomically(() => {
      super.close(node, quiet);
      if (!quiet) noteReplaced(node);
    });
  }

  override delaysNextTurn(node: Node): boolean {
    return !this.#draining.has(node);
  }

  override lends(node: Node): boolean {
    return !this.marks.isReady(node);
  }

  override limitOf(wait: Wait): number {
    const { node, kind } = wait;
    const drains = kind === "leases" && !this.delaysNextTurn(node);
    // A replacement that merely meets another teardown leaves the limit to that one.
    const meetsOther = node.closer && !(node.closer instanceof Replacement);
    if (drains || meetsOther) return node.definition.teardownTimeoutMs ?? Infinity;
    return super.limitOf(wait);
  }

  override remedyFor(wait: Wait): string {
    const advice = " before you ask for the next instance, or use replacement.overlapping";
    const delaysCallers = wait.kind === "leases" && this.delaysNextTurn(wait.node);
    return super.remedyFor(wait, delaysCallers ? advice : "", "teardownTimeoutMs");
  }

  protected override calm(): void {
    super.calm();
    for (const node of this.#closed.splice(0)) this.#rebuild(node);
  }

  #rebuild({ cell }: Node): void {
    const { startup } = cell.definition.registry;
    if (cell.eager) runIn(null, () => startup?.rebuild(cell.slot, this.#isBroken));
  }
}

/** Disposes `root` after the dependents that were handed it. If it has been set aside, it drains. */
export function replace(root: Node, isBroken = false): void {
  new Replacement(root, isBroken).run([root]);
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
  const overlaps = mayOverlap(node, "invalidate");
  (overlaps ? setAside : withdraw)(node);
  // One that is closing has its teardown already.
  if (node.closer) {
    noteReplaced(node);
    drainSoon(node.cell);
  } else {
    replace(node, true);
  }
}
