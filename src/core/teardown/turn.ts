/** What happens to one node when its turn has come. Several teardowns may do this to the same one. */
import { none } from "../graph/cycles.js";
import { refuseDeadlock } from "../graph/deadlock.js";
import { dispose } from "../instance/disposal.js";
import { isHeld, voidHolds, wake } from "../instance/leases.js";
import { abandon, finish } from "../instance/life.js";
import { frameOf } from "../state/frames.js";
import { abandonedError, shutDownError } from "../state/messages.js";
import { drain } from "../state/queue.js";
import { realm } from "../state/realm.js";
import type { Creating, Live, Node } from "../state/records.js";
import type { Marks } from "./marks.js";
import type { Plan } from "./plan.js";
import type { Wait } from "./waits.js";

/** What a turn needs of its teardown. */
export interface Turn {
  readonly plan: Plan;
  readonly marks: Marks;
  close(node: Node): void;
  wait(wait: Wait): void;
}

/** Takes the node as far as it can go now: through its holds, creation, leases and disposer. */
export function takeTurn(turn: Turn, node: Node): void {
  const { plan, marks } = turn;
  const { stage, cell } = node;
  if (stage.phase !== "live" && stage.phase !== "disposing" && isHeld(node) && !plan.exit) {
    awaitHolders(turn, node);
    return;
  }
  turn.close(node);
  // A recreate that is waiting learns now that there will be no next instance.
  if (plan.registry) drain(cell);
  // Both may have run the user's code.
  if (!marks.isReady(node, stage)) return;
  if (stage.phase === "creating") endCreation(turn, node, stage);
  else if (stage.phase === "live") endInstance(turn, node, stage);
  else awaitDisposer(turn, node);
}

/** The holder of a `keepAlive()` may yet create the instance, and try again if that fails. */
function awaitHolders({ plan, marks, wait }: Turn, node: Node): void {
  const { cell, stage } = node;
  const lacksInstance = () =>
    plan.registry
      ? cell.life?.stage.phase !== "live" && marks.all.has((cell.life ?? cell.next) as Node)
      : node.stage === stage;
  wait({
    node,
    key: cell,
    kind: "leases",
    pending: () => cell.holds?.size && lacksInstance(),
    force: () => voidHolds(cell),
  });
}

function endCreation({ plan, wait }: Turn, node: Node, stage: Creating): void {
  const giveUp = () => {
    const error = (plan.registry ? shutDownError : abandonedError)(node.cell);
    abandon(node, error, !!plan.retries);
  };
  // A creation that it awaits may never end, and its own turn cannot come before this one is over.
  const cancelCalls = () => {
    if (!node.abandoned) return;
    for (const call of [...(frameOf(node)?.calls ?? none)]) {
      const awaited = call.joined?.stage;
      if (awaited?.phase === "creating") awaited.overdue = true;
      call.cancel(node.abandoned);
    }
  };
  if (node !== plan.awaited) giveUp();
  if (stage.overdue) cancelCalls();
  wait({
    node,
    kind: "creation",
    pending: () => node.stage === stage,
    halfway: cancelCalls,
    force() {
      giveUp();
      finish(node);
    },
  });
  reviewCalls(node);
}

function endInstance(turn: Turn, node: Node, stage: Live): void {
  const { plan, marks } = turn;
  const pending = () => node.stage === stage && (node.leases?.size || isHeld(node));
  if (pending() && !plan.exit) {
    const force = () => {
      node.leases = undefined;
      if (isHeld(node)) voidHolds(node.cell);
      wake(node);
    };
    turn.wait({ node, kind: "leases", pending, force });
    return;
  }
  // Following costs every await on Node 20, so it is kept for when a call of the disposer could wait
  // for this teardown, be refused a lease by it, or pin a dependency that can go idle.
  const mayPin = () =>
    [...(node.needs?.keys() ?? none)].some((need) => need.definition.lifetime.onIdle);
  const followed = realm.waits || (!plan.registry && (marks.all.size > 1 || mayPin()));
  dispose(node, stage, followed);
  // The wait begins here, or a creation that the disposer has started would be abandoned.
  if (node.stage.phase === "disposing") awaitDisposer(turn, node);
}

function awaitDisposer({ wait }: Turn, node: Node): void {
  wait({
    node,
    kind: "disposer",
    pending: () => node.stage.phase === "disposing",
    force() {
      node.attempt?.forcible?.force?.();
      finish(node);
    },
  });
  reviewCalls(node);
}

/** The teardown now waits for this code, so its calls must not be waiting for the teardown. */
function reviewCalls(node: Node): void {
  for (const call of [...(frameOf(node)?.calls ?? none)]) {
    call.skip();
    refuseDeadlock(call);
  }
}
