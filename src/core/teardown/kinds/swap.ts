/** The teardown before a fake is put in or taken out. The dependents go, and the instance stays. */
import { none } from "../../graph/cycles.js";
import { isBorn, isUsable } from "../../state/cell.js";
import { realm } from "../../state/realm.js";
import type { Node } from "../../state/records.js";
import { PartialTeardown } from "./partial.js";

export class Swap extends PartialTeardown {
  protected begin(): void {
    realm.claiming.add(this);
  }

  protected override claims(node: Node): boolean {
    return node.cell === this.cell;
  }

  /** A test stops a server on purpose. */
  protected override calm(): void {
    this.servers.length = 0;
    super.calm();
  }

  override takes(node: Node): boolean {
    if (node.cell !== this.cell) return isBorn(node);
    // An old instance may use `x` while `x` uses the next one. It is on its way out, and `x` has to
    // outlast it. A current instance stays, whatever it uses.
    const isMarkedDependent = (need: Node) => need.cell !== this.cell && this.marks.all.has(need);
    return !isUsable(node) && [...(node.needs?.keys() ?? none)].some(isMarkedDependent);
  }
}
