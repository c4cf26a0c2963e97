/** What happens to one node when its turn has come. Several teardowns may do this to the same one. */
import { none } from "../graph/cycles.js";
import { refuseDeadlock } from "../graph/deadlock.js";
import { dispose } from "../instance/disposal.js";
import { isHeld, voidHolds, wake } from "../instance/leases.js";
import { finish } from "../instance/life.js";
import { frameOf } from "../state/frames.js";
import { sendNotices } from "../state/outbox.js";
import type { Creating, Live, Node } from "../state/records.js";
import { isAbandoned } from "../state/standing.js";
import type { Marks } from "./marks.js";
import type { Wait } from "./waits.js";

/** What a turn needs of its teardown. `Teardown` explains each member. */
export interface Turn {
  readonly marks: Marks;
  readonly awaitsLeases: boolean;
  close(node: Node): void;
  letsFinish(node: Node): boolean;
  giveUp(node: Node): void;
  tracksDisposer(node: Node): boolean;
  wait(wait: Wait): void;
}

/** Takes the node as far as it can go now: through its holds, creation, leases and disposer. */
export function takeTurn(turn: Turn, node: Node): void {
  const { stage } = node;
  if (isAwaitedByHolder(turn, node)) {
    awaitHolders(turn, node);
    return;
  }
  turn.close(node);
  sendNotices();
  // The listeners of `closing` may have given it a user, or had another teardown go on with it.
  if (node.stage !== stage || !turn.marks.isReady(node)) return;
  if (stage.phase === "creating") endCreation(turn, node, stage);
  else if (stage.phase === "live") endInstance(turn, node, stage);
  else awaitDisposer(turn, node);
}

/** Whether a `keepAlive()` is out on an instance that is yet to come (rule 6). */
export function isAwaitedByHolder({ awaitsLeases, marks }: Turn, node: Node | undefined): boolean {
  const isToCome = node?.stage.phase === "unborn" || node?.stage.phase === "creating";
  return isToCome && awaitsLeases && isHeld(node) && marks.isTaken(node);
}

/** The holder may yet create the instance, and try again if that fails: all within one limit. */
function awaitHolders(turn: Turn, node: Node): void {
  const { cell } = node;
  turn.wait({
    node,
    key: cell,
    kind: "leases",
    pending: () => isAwaitedByHolder(turn, cell.life) || isAwaitedByHolder(turn, cell.next),
    force: () => voidHolds(cell),
  });
}

function endCreation(turn: Turn, node: Node, stage: Creating): void {
  // A creation that it awaits may never end, and its own turn cannot come before this one is over.
  const cancelCalls = () => {
    if (!isAbandoned(node)) return;
    for (const call of [...(frameOf(node)?.calls ?? none)]) {
      const awaited = call.joined?.stage;
      if (awaited?.phase === "creating") awaited.overdue = true;
      call.cancel(node.whyAbandoned);
    }
  };
  if (!turn.letsFinish(node)) turn.giveUp(node);
  if (stage.overdue) cancelCalls();
  turn.wait({
    node,
    kind: "creation",
    pending: () => node.stage === stage,
    halfway: cancelCalls,
    force() {
      turn.giveUp(node);
      finish(node);
    },
  });
  reviewCalls(node);
}

function endInstance(turn: Turn, node: Node, stage: Live): void {
  const pending = () => node.stage === stage && (node.leases?.size || isHeld(node));
  if (turn.awaitsLeases && pending()) {
    const force = () => {
      node.leases = undefined;
      if (isHeld(node)) voidHolds(node.cell);
      wake(node);
    };
    turn.wait({ node, kind: "leases", pending, force });
    return;
  }
  dispose(node, stage, turn.tracksDisposer(node));
  // The wait begins here, or a creation that the disposer has started would be abandoned.
  if (node.stage.phase === "disposing") awaitDisposer(turn, node);
}

function awaitDisposer(turn: Turn, node: Node): void {
  turn.wait({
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
    // One that can be served out of turn need not be refused.
    call.skip();
    refuseDeadlock(call);
  }
}
