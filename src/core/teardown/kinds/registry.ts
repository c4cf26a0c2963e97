/** The teardown of a whole registry: `shutdown()`, `resetAll()` or the end of the process. */
import type { SingletonError } from "../../../contract/errors.js";
import { after } from "../../../platform/timers.js";
import { stopScope } from "../../instance/context.js";
import { abandon, close } from "../../instance/life.js";
import { bornNodes, definitionOf } from "../../state/cell.js";
import { shutDownError } from "../../state/messages.js";
import { drain } from "../../state/queue.js";
import { realm } from "../../state/realm.js";
import type { Node, RegistryState, Why } from "../../state/records.js";
import { Teardown, type TeardownOptions } from "../teardown.js";

export interface RegistryOptions extends TeardownOptions {
  readonly errors: SingletonError[];
  /** Picks the nodes that it ends. It looks through the others. */
  takes(node: Node): boolean;
  readonly concurrent?: boolean | undefined;
  /** After this, nothing more is awaited. */
  readonly deadlineMs?: number | undefined;
}

export class RegistryTeardown extends Teardown<RegistryOptions> {
  readonly refusal = "SHUT_DOWN";
  readonly #registry: RegistryState;
  readonly #cancelDeadline: () => void;

  constructor(registry: RegistryState, options: RegistryOptions) {
    super(options);
    this.#registry = registry;
    this.concurrent = !!options.concurrent;
    this.#cancelDeadline = after(options.deadlineMs ?? Infinity, () =>
      this.waits.hurry("the deadline has passed. Raise deadlineMs"),
    );
  }

  /** Its roots are the registry's nodes, and `others`. */
  override run(others: readonly Node[] = []): void {
    const registry = this.#registry;
    const unborn = [...registry.cells].flatMap(({ next }) => next ?? []);
    registry.startup?.stop();
    registry.startup = undefined;
    super.run([...[...bornNodes(registry), ...unborn].filter(this.claims, this), ...others]);
  }

  protected begin(): void {
    this.#registry.runs.add(this);
    realm.claiming.add(this);
    for (const node of [...this.marks.all.keys()]) this.#endPatience(node);
  }

  /** Whatever is born in it meanwhile belongs to the same teardown (rule 9). */
  protected override claims(node: Node): boolean {
    return definitionOf(node).registry === this.#registry && this.takes(node);
  }

  protected override admit(node: Node): void {
    super.admit(node);
    this.#endPatience(node);
  }

  /** A wait that has no end of its own, such as a standby's, ends at once. */
  #endPatience(node: Node): void {
    const { stage, cell } = node;
    if (stage.phase === "creating" && this.takes(node)) {
      stopScope(stage, shutDownError(cell), false);
    }
  }

  override takes(node: Node): boolean {
    return this.options.takes(node);
  }

  follows(): boolean {
    return true;
  }

  close(node: Node): void {
    const { cell, definition } = node;
    node.closer ??= this;
    // A dependent in another registry goes on this one's account, and may be built again.
    // So may one whose newest definition has moved there.
    const isOwn = [definition, cell.definition].every((each) => each.registry === this.#registry);
    if (isOwn && !makesWayForNext(node)) node.final = true;
    close(node);
    // A recreate that is waiting learns now that there will be no next instance.
    drain(cell);
  }

  why(): Why {
    return { reason: this.options.reason };
  }

  giveUp(node: Node): void {
    abandon(node, shutDownError(node.cell), false);
  }

  override wake(node: Node): void {
    // A revival that waited for this disposal belongs to the same shutdown.
    this.touch(node);
    drain(node.cell);
    super.wake(node);
  }

  protected override end(): void {
    this.#cancelDeadline();
    this.#registry.runs.delete(this);
    super.end();
  }
}

/**
 * Such an instance is only awaited, and the next one takes the singleton's turn. Otherwise a pool
 * that was being replaced as shutdown began would be destroyed for the dependents that still use it.
 */
function makesWayForNext({ cell, stage, closer }: Node): boolean {
  return !!cell.next || (stage.phase === "disposing" && !(closer instanceof RegistryTeardown));
}
