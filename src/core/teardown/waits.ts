/** What one teardown is waiting for, and its time limits. */
import { after } from "../../platform/timers.js";
import { teardownFailed } from "../instance/disposal.js";
import { errorOf } from "../state/messages.js";
import type { Cell, Node } from "../state/records.js";
import type { Plan } from "./plan.js";

const defaultTimeoutMs = 5000;

const remedies = {
  creation: "Make create honour its signal",
  leases: "Release every lease",
  disposer: "Make the disposer settle",
};

export interface Wait {
  readonly node: Node;
  readonly kind: keyof typeof remedies;
  /** What it is filed under, if that is not the node. */
  readonly key?: Cell;
  pending(): unknown;
  /** Goes on without what was awaited. */
  force(): void;
  /** Called when half of the time is over. */
  halfway?(): void;
}

function remedyFor({ node, kind }: Wait, { draining }: Plan): string {
  let remedy = remedies[kind];
  if (kind === "leases" && draining && !draining.has(node)) {
    remedy += " before you ask for the next instance, or use replacement.overlapping";
  } else if (kind === "disposer" && node.attempt?.forcible) {
    // The default disposer of a server or a stream, which the user did not write.
    if (node.attempt.forcible.remedy) return node.attempt.forcible.remedy();
    remedy = "Writes in flight were cut off: end them sooner";
  }
  const isOwn = draining || node.definition.teardownTimeoutMs !== undefined;
  return `${remedy}, or raise ${isOwn ? "teardownTimeoutMs" : "timeoutMs"}.`;
}

export type Waits = ReturnType<typeof createWaits>;

/** `wake` is called when a wait has been given up. */
export function createWaits(plan: Plan, wake: (node: Node) => void) {
  const all = new Map<Node | Cell, Wait & { cancel(): void; expire(): void }>();
  /** Why nothing can be awaited any more. */
  let hurry = plan.exit === "now" && "the process is exiting. Await shutdown() first";
  /** How many of the waits are for nodes that do not drain. */
  let busy = 0;
  const holdsUp = ({ node }: Wait) => (plan.draining?.has(node) ? 0 : 1);

  function limitOf({ node, kind }: Wait): number {
    const drains = kind === "leases" && plan.draining?.has(node);
    // A replacement that merely meets another teardown leaves the limit to that one.
    const meets = plan.draining && node.closer && !node.closer.plan.draining;
    const usual = drains || meets ? Infinity : (plan.timeoutMs ?? defaultTimeoutMs);
    return Math.min(node.definition.teardownTimeoutMs ?? usual, plan.atMostMs?.() ?? Infinity);
  }

  function start(wait: Wait): void {
    const { node, kind, key = node, halfway } = wait;
    if (all.has(key)) return;
    const ms = limitOf(wait);
    let expired = false;
    const expire = (given?: string) => {
      if (wait.pending()) {
        const detail = hurry
          ? `could not wait for its ${kind}: ${hurry}.`
          : `waited ${ms} ms for its ${kind} to end. ${given ?? remedyFor(wait, plan)}`;
        teardownFailed(node, errorOf(node.cell, "TIMEOUT", detail), hurry ? 0 : ms, node.runs);
        wait.force();
      }
      // Going on may have brought a new hold, which gets a wait of its own.
      expired = true;
      wake(node);
    };
    if (hurry) {
      expire();
      return;
    }
    const cancelHalfway = halfway && after(ms / 2, halfway);
    const cancelTimer = (plan.timer ?? after)(ms, expire);
    const cancel = () => {
      cancelHalfway?.();
      cancelTimer();
    };
    all.set(key, { ...wait, pending: () => !expired && wait.pending(), cancel, expire });
    busy += holdsUp(wait);
  }

  const cancelDeadline = after(plan.deadlineMs ?? Infinity, () => {
    hurry = "the deadline has passed. Raise deadlineMs";
    for (const { expire } of [...all.values()]) expire();
  });

  return {
    all,
    start,
    cancelDeadline,
    isBusy: () => busy > 0,
    holdingUp: () => [...all.values()].filter(holdsUp).map(({ node }) => node),
    /** Ends the wait that is filed under `key`, if there is nothing left to wait for. */
    review(key: Node | Cell): Node | undefined {
      const wait = all.get(key);
      if (!wait || wait.pending()) return undefined;
      wait.cancel();
      all.delete(key);
      busy -= holdsUp(wait);
      return wait.node;
    },
  };
}
