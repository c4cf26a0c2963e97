/** What the teardowns of one singleton and its dependents share: the rest of the program goes on. */

import { none } from "../../graph/cycles.js";
import { abandon, close } from "../../instance/life.js";
import { isFamilyOf, nameOf } from "../../state/cell.js";
import { abandonedError } from "../../state/messages.js";
import { drainSoon, queueOf, serveQueued } from "../../state/queue.js";
import type { Cell, Holder, Node, Why } from "../../state/records.js";
import { expectBack, isListening } from "../oversights.js";
import { Teardown, type TeardownOptions } from "../teardown.js";
import type { Wait } from "../waits.js";

/** Whether the node depends on the singleton, directly or not. */
function needs(node: Node, cell: Cell): boolean {
  const found = new Set([node]);
  for (const each of found) {
    for (const need of each.needs?.keys() ?? none) {
      if (need.cell === cell) return true;
      found.add(need);
    }
  }
  return false;
}

export abstract class PartialTeardown<Options extends TeardownOptions = TeardownOptions>
  extends Teardown<Options>
  implements Holder
{
  readonly refusal = "DEAD_REFERENCE";
  /** The singleton that it began with. */
  readonly cell: Cell;
  /** Whether the callers of an abandoned creation get the next instance, rather than an error. */
  retries = true;
  /** The dependents that were listening when it closed them. */
  protected readonly servers: Cell[] = [];
  /** The dependents that it has closed, and keeps from being rebuilt (rule 8). */
  readonly #heldBack = new Set<Cell>();
  /** Those of them for which a call is waiting. */
  readonly #wanted = new Set<Cell>();

  constructor(cell: Cell, options: Options) {
    super(options);
    this.cell = cell;
  }

  /** A family in `dependsOn` orders only a shutdown. */
  follows(user: Node, node: Node): boolean {
    return !isFamilyOf(user, node);
  }

  close(node: Node, quiet?: boolean): void {
    const { cell } = node;
    // Before `closing` aborts, on which its own code may stop listening.
    if (!node.closer && cell !== this.cell && isListening(node)) this.servers.push(cell);
    node.closer ??= this;
    if (cell.life === node && cell !== this.cell) {
      queueOf(cell).heldBy = this;
      this.#heldBack.add(cell);
    }
    close(node, quiet);
  }

  why({ cell }: Node): Why {
    const { reason } = this.options;
    return cell === this.cell ? { reason } : { reason: "dependency", because: nameOf(this.cell) };
  }

  giveUp(node: Node): void {
    abandon(node, abandonedError(node.cell), this.retries);
  }

  override restart(node: Node): void {
    if (!this.retries || node.stage.phase !== "creating") return;
    this.close(node);
    this.giveUp(node);
  }

  /** Here a disposer's call could also be refused a lease, or pin a dependency that can go idle. */
  override tracksDisposer(node: Node): boolean {
    const mayGoIdle = (need: Node) => need.definition.lifetime.onIdle;
    return (
      super.tracksDisposer(node) ||
      this.marks.all.size > 1 ||
      [...(node.needs?.keys() ?? none)].some(mayGoIdle)
    );
  }

  /** Whoever holds a lease may need one of the dependents, or the root, in order to finish. */
  override wait(wait: Wait): void {
    if (wait.kind === "leases") {
      for (const cell of this.#wanted) drainSoon(cell);
      this.#wanted.clear();
      serveQueued(this.cell);
    }
    super.wait(wait);
  }

  holdsBack(cell: Cell): boolean {
    this.#wanted.add(cell);
    // The holder of a newer instance gets only what that needs, or steady use would never let this end.
    // The lease of a bridge needs the singleton's next instance.
    const mayNeedIt = ({ kind, node }: Wait) =>
      kind === "leases" && (node.id < this.since || node === cell.bridge || needs(node, cell));
    return ![...this.waits.delaying.values()].some(mayNeedIt);
  }

  protected override calm(): void {
    for (const cell of this.#heldBack) {
      const queue = queueOf(cell);
      // A teardown that closed it later still holds it back.
      if (queue.heldBy === this) queue.heldBy = undefined;
      // Later, so that a synchronous recreate has made its new instance by then.
      drainSoon(cell);
    }
    this.#heldBack.clear();
    for (const server of this.servers.splice(0)) expectBack(server, this.cell);
  }
}
