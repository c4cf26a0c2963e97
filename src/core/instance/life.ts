/** The turning points in an instance's life: born, closed, withdrawn, over. */

import type { SingletonError } from "../../contract/errors.js";
import type { ReplacementPolicy } from "../../contract/policies.js";
import { cheapClock, now } from "../../platform/clock.js";
import { none } from "../graph/cycles.js";
import { refuseDeadlock } from "../graph/deadlock.js";
import {
  depend,
  handOver,
  link,
  loosened,
  newNode,
  nodeOf,
  nodeToBear,
  offer,
  over,
  prune,
  removeEdges,
  unlink,
} from "../graph/edges.js";
import { markBusy } from "../graph/idle.js";
import {
  cellBehind,
  dropArguments,
  isBorn,
  reasonsToGo,
  successorOf,
  updateMembership,
} from "../state/cell.js";
import { callPolicy, noteChange } from "../state/events.js";
import { abort, frameOf, leave } from "../state/frames.js";
import { errorOf } from "../state/messages.js";
import { atomically } from "../state/outbox.js";
import { drain, drainSoon, queueOf, requeue } from "../state/queue.js";
import {
  type Call,
  type Cell,
  type Creating,
  type Node,
  type Try,
  used,
} from "../state/records.js";
import { forgetAnswer } from "../state/shortcuts.js";
import { abandoned, closing, isAbandoned, type Standing, withdrawn } from "../state/standing.js";
import { vet } from "../state/warnings.js";
import { closeTry, stopScope } from "./context.js";
import { anchorHolds, isHeld, wake } from "./leases.js";

function bear(node: Node): void {
  const { nodes, listeners } = node.definition.registry;
  node.stage = {
    phase: "creating",
    // The durations that an observer hears all come from one clock.
    clock: listeners.size ? now : cheapClock(),
    aborted: undefined,
    stopped: undefined,
    controller: undefined,
    stopper: undefined,
    inner: undefined,
    startedAt: 0,
    waiters: undefined,
  };
  node.index = nodes.length;
  nodes[node.index] = node;
}

/**
 * Begins an instance whose `create` is yet to run: the current one, or the successor of the current
 * one. Throws with nothing changed.
 */
export function open(cell: Cell, args: unknown[] | undefined): Node {
  const { life } = cell;
  const node = nodeToBear(cell);
  // The user's code may have come first: `dependsOn`, or the disposer of what that no longer lists.
  if (!node || isBorn(node) || life !== cell.life) {
    throw errorOf(cell, "IN_USE", "was created or disposed meanwhile. Try again.");
  }
  const { definition } = cell;
  node.definition = definition;
  bear(node);
  node.args = args;
  node.pinned = cell.pinnedIn === definition.registry.epoch;
  cell.pinnedIn = 0;
  cell.failed = undefined;
  dropArguments(cell);
  if (!life) {
    cell.life = node;
    cell.next = undefined;
  }
  try {
    // A teardown that spared the unborn node does not spare the instance (rule 7).
    if (node.needs) for (const need of node.needs.keys()) if (need.runs) link(node, need);
    offer(node);
    if (definition.family) link(nodeOf(cellBehind(definition.family)), node);
    // A family makes room here, which runs disposers. They may have this creation abandoned.
    definition.track?.(node.id, "creating");
    noteChange(cell);
  } catch (error) {
    try {
      finish(node);
    } finally {
      // Without a call, in case that the error is a stack overflow.
      node.stage = { phase: "over" };
      if (cell.life === node) cell.life = undefined;
    }
    throw error;
  }
  return node;
}

/** The one place where a node's standing changes. */
function demote(node: Node, to: Standing): void {
  if (node.standing < to) node.standing = to;
  if (node.cell.life === node) forgetAnswer(node.cell);
  noteChange(node.cell);
}

/** Begins a node's teardown. Unless this is `quiet`, the instance is told to stop taking work. */
export function close(node: Node, quiet?: boolean): void {
  demote(node, closing);
  if (node.cell.life === node) markBusy(node.cell);
  if (!quiet) closeTry(node.attempt);
}

/** Gives the instance to nobody from now on. */
export function withdraw(node: Node): void {
  demote(node, withdrawn);
}

/** Tells the policies that asked, and those that will, that the instance makes way for another. */
export function noteReplaced(node: Node): void {
  const { cell, definition } = node;
  node.isReplaced = true;
  // A proxy that is out leads to the next instance, and so pins that too.
  const isLast = !cell.life || cell.life === node;
  if (node.pinned && definition.access.standIn && isLast)
    cell.pinnedIn = cell.definition.registry.epoch;
  closeTry(node.attempt);
  abort(node.replaced);
}

/** Gives up a creation in flight. Its callers get `error`, or with `retry` the next instance. */
export function abandon(node: Node, error: SingletonError, retry: boolean): void {
  const { stage, cell } = node;
  if (stage.phase !== "creating" || isAbandoned(node)) return;
  atomically(() => {
    demote(node, abandoned);
    node.whyAbandoned = error;
    if (cell.next === node) setAside(node);
    // The holds are for the next instance, since nobody gets this one.
    else if (cell.life === node && cell.holds?.size) nodeOf(cell);
    const waiters = [...(stage.waiters ?? none)];
    stage.waiters = undefined;
    requeue(
      cell,
      waiters.filter((task) => task.abandon?.(error, retry)),
    );
    // All that are in the queue now wait for a teardown, which may be waiting for their callers.
    for (const task of queueOf(cell).tasks)
      if (task.caller?.active) Promise.resolve(task as Call).then(refuseDeadlock);
    close(node);
    stopScope(stage, error, true);
  });
  drainSoon(cell);
}

/** Takes the node out of its place in the cell. A successor moves up. */
function vacate(node: Node, keepsUsers?: boolean): void {
  const { cell } = node;
  if (cell.next === node) cell.next = undefined;
  else if (cell.life !== node) return;
  handOver(node, keepsUsers);
  if (cell.life !== node) return;
  if (node.final && !node.definition.family) cell.destroyedIn = cell.definition.registry.epoch;
  const successor = successorOf(cell);
  cell.life = successor;
  if (!successor) return;
  cell.next = undefined;
  unlink(node, successor);
}

type Cause = Parameters<NonNullable<ReplacementPolicy["overlapsOn"]>>[0];

/** Whether the next instance may come before this one has gone. Both definitions have a say. */
export function mayOverlap({ cell, definition }: Node, cause: Cause): boolean {
  const { replacement } = cell.definition;
  if (!replacement.overlaps || !definition.replacement.overlaps) return false;
  let answer = false;
  callPolicy(cell, () => {
    const given = replacement.overlapsOn ? replacement.overlapsOn(cause, cell.slot) : true;
    answer = vet(cell, "overlapsOn", given, "boolean") ?? true;
  });
  return answer;
}

function keepAside(node: Node): void {
  node.cell.aside ??= new Set();
  node.cell.aside.add(node);
}

/** Lets the next instance come while this one is still there. Only a teardown ends it then. */
export function setAside(node: Node): void {
  const { cell } = node;
  atomically(() => {
    if (node.stage.phase === "live" && isHeld(node)) anchorHolds(node);
    withdraw(node);
    keepAside(node);
    vacate(node, true);
    if (!cell.life) markBusy(cell);
  });
  // A teardown may be waiting for a hold that now covers only the next instance.
  if (node.runs && cell.holds) Promise.resolve(node).then(wake);
}

/** Gives a try that its creation no longer waits for a node of its own, so that teardown does. */
export function splitOff(attempt: Try, reason: unknown): Node {
  const { node: owner } = attempt;
  const node = newNode(owner.cell, none);
  node.definition = owner.definition;
  bear(node);
  (node.stage as Creating).overdue = true;
  demote(node, abandoned);
  node.whyAbandoned = reason as SingletonError;
  node.attempt = attempt;
  attempt.node = node;
  owner.attempt = undefined;
  keepAside(node);
  for (const [need, bond] of owner.needs ?? []) {
    depend(node, need.cell, loosened(bond));
    if (bond >= used && !attempt.active) link(node, need, bond);
  }
  // One that is still running may never end, so it inherits no bond and no teardown.
  if (!attempt.active) for (const run of owner.runs ?? []) run.consider(node, owner);
  offer(node);
  return node;
}

/** Ends a node, and lets whatever waited for that go on. A second call does nothing. */
export function finish(node: Node): void {
  const { cell, stage } = node;
  if (stage.phase === "over") return;
  atomically(() => {
    leave(frameOf(node));
    withdraw(node);
    // A refresh has one teardown. With a second, the instance has gone for another reason too.
    if (cell.kept && cell.life === node && reasonsToGo(node) > 1) dropArguments(cell);
    node.stage = over;
    node.leases = undefined;
    vacate(node);
    cell.aside?.delete(node);
    const { nodes } = node.definition.registry;
    const last = nodes[nodes.length - 1] as Node;
    last.index = node.index;
    nodes[node.index] = last;
    nodes.length--;
    node.definition.track?.(node.id, "over");
    if (stage.phase === "creating" && !cell.life) markBusy(cell);
    updateMembership(cell);
    if (node.needs || node.users) prune(removeEdges(node));
  });
  wake(node);
  drain(cell);
}
