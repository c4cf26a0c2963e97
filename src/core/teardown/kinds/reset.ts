/** The teardown that leaves a singleton virgin: for a recreate, an idle instance or `slot.reset()`. */
import type { Node } from "../../state/records.js";
import type { TeardownOptions } from "../teardown.js";
import type { Wait } from "../waits.js";
import { PartialTeardown } from "./partial.js";

export interface ResetOptions extends TeardownOptions {
  /** Picks the dependents that stay (rule 7). */
  readonly spares?: (user: Node, node: Node) => boolean;
  /** A creation to wait for without abandoning it. */
  readonly awaited?: Node | undefined;
  /** What the next wait may take at most, whatever the singleton's own limit. */
  readonly atMostMs?: () => number;
}

export class Reset extends PartialTeardown<ResetOptions> {
  /** The roots close at once, and the dependents at their turn (rule 5). */
  protected begin(roots: readonly Node[]): void {
    for (const root of roots) this.close(root);
  }

  override follows(user: Node, node: Node): boolean {
    return super.follows(user, node) && !this.options.spares?.(user, node);
  }

  override letsFinish(node: Node): boolean {
    return node === this.options.awaited;
  }

  override limitOf(wait: Wait): number {
    return Math.min(super.limitOf(wait), this.options.atMostMs?.() ?? Infinity);
  }
}

/** Disposes an instance after its dependents. */
export function reset(root: Node, options: ResetOptions): void {
  new Reset(root.cell, options).run(options.awaited ? [root, options.awaited] : [root]);
}
