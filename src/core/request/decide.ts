/** Asks the policies what a call for the instance leads to. */

import { withUsers } from "../graph/edges.js";
import { keepIdleTime, markBusy } from "../graph/idle.js";
import { isHeld } from "../instance/leases.js";
import { mayOverlap, noteReplaced, setAside } from "../instance/life.js";
import {
  isAside,
  isDestroyed,
  isExpired,
  isShuttingDown,
  isSuperseded,
  isUsable,
  keptArguments,
  leftOverOf,
  reachable,
  reasonsToGo,
  successorOf,
} from "../state/cell.js";
import {
  abandonedError,
  cannotWaitError,
  deadReferenceError,
  errorOf,
  shutDownError,
} from "../state/messages.js";
import { atomically, sendNotices } from "../state/outbox.js";
import { isHeldBack } from "../state/queue.js";
import { type Cell, type Frame, handed, type Node, used } from "../state/records.js";
import { isAbandoned, isClosing } from "../state/standing.js";
import { vet } from "../state/warnings.js";
import { replace, withdrawBroken } from "../teardown/kinds/replace.js";
import { reset } from "../teardown/kinds/reset.js";
import type { Use } from "./answers.js";

/** The node to use, live or creating; or that one must be created; or that the call must wait. */
export type Decision = Node | "create" | "wait";

/** Call before an instance is given out: its timer may be late. */
export function dropExpired({ life }: Cell): void {
  if (isExpired(life)) withdrawBroken(life);
}

/**
 * `args` are present for `create(...args)`, and `stale` is the instance that a `refresh()` is to
 * replace. Throws if the call is refused.
 */
export function decide(
  cell: Cell,
  caller: Frame | undefined,
  use: Use,
  args: unknown[] | undefined,
  stale?: Node,
): Decision {
  sendNotices();
  const { life, definition } = cell;
  if (life && !isClosing(life)) {
    const decision =
      use === "refresh" ? decideRefresh(life, caller, stale) : decideUse(life, caller, args);
    if (decision) return decision;
  } else {
    if (isUsable(life) && !args && servesWhileClosing(life, use, caller)) return life;
    checkCreation(cell, caller, args);
  }
  const leaving = cell.life;
  if (leaving && isClosing(leaving) && canBePassed(leaving) && mayOverlap(leaving, "dispose")) {
    atomically(() => {
      setAside(leaving);
      noteReplaced(leaving);
    });
  }
  // The user's code has run meanwhile, and may have made the next instance.
  if (cell.life && !isClosing(cell.life) && !args) return cell.life;
  if (cell.life) return "wait";
  // What allowed this call may have gone too: the definition, or the arguments with their instance.
  const hasChanged = definition !== cell.definition || (life && !args && hasLostArguments(life));
  if (hasChanged) checkCreation(cell, caller, args);
  return isTooSoonToCreate(cell) ? "wait" : "create";
}

/** Rule 5: a closed instance refuses new leases, except to the code that a teardown has to wait for. */
function servesWhileClosing(life: Node, use: Use, caller: Frame | undefined): boolean {
  return use === "lease" ? !!caller?.node.runs || stillLends(life) : use !== "refresh";
}

/** Whether a singleton that has no current instance still has to wait before it gets one. */
function isTooSoonToCreate(cell: Cell): boolean {
  // A synchronous call would only fail for being held back.
  if (cell.definition.threading.waits && isHeldBack(cell)) return true;
  return !!leftOverOf(cell);
}

/** Whether a replacement is waiting for one of its dependents, whose work may need a lease on it. */
export function stillLends(node: Node): boolean {
  if (!node.closer?.lends(node)) return false;
  return !node.final && !node.destruction && !node.cell.queue?.destroys;
}

/** Whether an instance made now, beside this one that is leaving, could stay. */
function canBePassed(node: Node): boolean {
  const { id, stage, needs, closer, cell } = node;
  // There is one creation at a time, apart from those that have been abandoned.
  if (stage.phase === "creating" && !isAbandoned(node)) return false;
  if (!closer || id < closer.since) return true;
  // It was itself built on what its teardown is after. Under steady use, so would each next one be.
  const isGoing = (need: Node) =>
    need.cell !== cell && !isAside(need) && need.runs?.includes(closer);
  return ![...(needs?.keys() ?? [])].some(isGoing);
}

/** Whether the instance was made from arguments that are not kept for the next one. */
function hasLostArguments({ cell, args }: Node): boolean {
  return !!args && !keptArguments(cell);
}

/** Whether this use is the one that replaces the instance by that of a newer version. */
function bringsNewVersion(life: Node, caller: Frame | undefined): boolean {
  // A teardown under way may need the old instance, and is about to dispose it anyway.
  if (life.runs || caller?.phase === "disposing" || caller?.closed) return false;
  return isSuperseded(life) && !successorOf(life.cell);
}

/** For an instance that is not closing. Gives nothing if it has begun to make way for the next. */
function decideUse(life: Node, caller: Frame | undefined, args?: unknown[]): Decision | undefined {
  const { cell } = life;
  const { doubleCreate, access } = cell.definition;
  const superseded = bringsNewVersion(life, caller);
  if (!superseded) {
    if (!args) return life;
    const answer = doubleCreate.onDoubleCreate(cell.slot, life.args ?? [], args);
    if (vet(cell, "onDoubleCreate", answer, '"reuse"', '"recreate"') !== "recreate") return life;
    if (successorOf(cell) || life.stage.phase === "creating") {
      // A destroy() behind this call must not be held up by a creation that may never end.
      if (cell.queue?.destroys) throw abandonedError(cell);
      return "wait";
    }
  }
  checkCreation(cell, caller, args);
  // Dependents that were given the instance itself cannot follow it to the next.
  const followed = !superseded && access.standIn && life.definition.access.standIn;
  const spares = followed ? () => true : sparesWaiting(life, caller);
  if (!spares) {
    // A creation sees one version throughout. The next use replaces it.
    if (!args) return life;
    const detail =
      "cannot be replaced from within a creation that has already used it. Call create() before that use.";
    throw errorOf(cell, "IN_USE", detail);
  }
  const hasArguments = args || !hasLostArguments(life);
  if (life.stage.phase === "live" && hasArguments && mayOverlap(life, "recreate")) {
    markBusy(cell);
    return "create";
  }
  if (!cell.definition.threading.waits) {
    for (const node of followed ? [life] : withUsers(life)) {
      if (node.stage.phase === "unborn" || (node !== life && spares(node))) continue;
      if (node.leases?.size || isHeld(node) || !reachable(node)) throw cannotWaitError(cell);
    }
  }
  reset(life, { reason: "replaced", spares });
  return undefined;
}

/**
 * Picks the creations that are waiting for this very call (rule 7): they will get the new instance. Gives
 * nothing if one of them has been given the old instance already, or one of its dependents.
 */
function sparesWaiting(life: Node, caller: Frame | undefined) {
  const above = caller?.phase === "creating" ? [...withUsers(caller.node)] : [];
  const waiting = new Set(above.filter(({ stage }) => stage.phase === "creating"));
  const cells = new Set([...waiting].map(({ cell }) => cell));
  const doomed = waiting.size ? withUsers(life) : waiting;
  const holdsOld = ({ needs }: Node) =>
    [...(needs ?? [])].some(([need, bond]) =>
      reachable(need)
        ? bond >= used && (doomed.has(need) || need.runs)
        : bond === handed && doomed.has(need),
    );
  if ([...waiting].some(holdsOld)) return undefined;
  return (user: Node) => {
    // If such a creation fails, the unborn node in its place stands for it.
    if (user.stage.phase === "unborn") return cells.has(user.cell);
    // A try that has timed out may never end, and has been reported.
    const isStray = user.stage.phase === "creating" && isAside(user) && !user.closer;
    return isStray || (waiting.has(user) && !holdsOld(user));
  };
}

function decideRefresh(life: Node, caller: Frame | undefined, stale?: Node): Decision | undefined {
  const { cell } = life;
  if (life !== stale) return life;
  const successor = successorOf(cell);
  if (successor) return successor;
  checkCreation(cell, caller, undefined);
  // One that a teardown has marked is going for another reason.
  if (life.args && !reasonsToGo(life))
    cell.kept = { args: life.args, epoch: cell.definition.registry.epoch };
  if (!hasLostArguments(life) && mayOverlap(life, "refresh")) return "create";
  // A refresh is no use, so the idle time goes on.
  keepIdleTime(cell, () => replace(life));
  return undefined;
}

/** Throws unless the policies and the registry allow a new instance. */
export function checkCreation(
  cell: Cell,
  caller: Frame | undefined,
  args: unknown[] | undefined,
  evenIfDestroyed = !!args,
): void {
  const { definition, life, slot } = cell;
  const { registry, deadReference } = definition;
  const outlivesShutdown =
    deadReference.revivesAfterShutdown || definition.lifetime.survivesShutdown;
  const leaving = life?.final && life.stage.phase !== "disposing";
  if (leaving && isShuttingDown(registry) && !outlivesShutdown) throw shutDownError(cell);
  if (!evenIfDestroyed && isDestroyed(cell)) {
    useDeadReference(cell, caller);
  }
  if (registry.closed && !outlivesShutdown) throw shutDownError(cell);
  const { creation, attempt } = definition;
  const hasLapsed =
    creation.keepsArguments === false && life && (isClosing(life) || reasonsToGo(life));
  const isRequested = !!(args ?? keptArguments(cell) ?? (!hasLapsed && life?.args));
  if (creation.beforeCreate) vet(cell, "beforeCreate", creation.beforeCreate(slot, isRequested));
  for (const policy of attempt) vet(cell, "beforeCreate", policy.beforeCreate?.(slot));
}

/** Throws unless the singleton may be used although it was destroyed. */
export function useDeadReference(cell: Cell, caller: Frame | undefined): void {
  const { deadReference } = cell.definition;
  const error = deadReferenceError(cell, caller);
  vet(cell, "onDeadReference", deadReference.onDeadReference(cell.slot, error));
}
