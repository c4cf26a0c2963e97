/** Starts a creation, and deals with each way in which it can end. */

import type { SingletonError } from "../../contract/errors.js";
import type { Provision } from "../../contract/policies.js";
import { link } from "../graph/edges.js";
import { reviewIdle } from "../graph/idle.js";
import { build, provide } from "../instance/attempts.js";
import { closeTry, noteDisposable } from "../instance/context.js";
import { checkResult, dropTry, isEcho } from "../instance/creation.js";
import { disposeWith } from "../instance/disposal.js";
import { wake } from "../instance/leases.js";
import { abandon, finish, noteReplaced, open, setAside } from "../instance/life.js";
import { dropArguments } from "../state/cell.js";
import { announce, announceFailure, callPolicy, noteChange } from "../state/events.js";
import { noteFailure } from "../state/failures.js";
import { runIn } from "../state/frames.js";
import { abandonedError } from "../state/messages.js";
import { atomically } from "../state/outbox.js";
import { drainSoon } from "../state/queue.js";
import { realm } from "../state/realm.js";
import {
  type Bond,
  type Cell,
  type Creating,
  handed,
  type Node,
  type Try,
} from "../state/records.js";
import { isAbandoned } from "../state/standing.js";
import { vet } from "../state/warnings.js";
import { replace } from "../teardown/kinds/replace.js";
import { reset } from "../teardown/kinds/reset.js";

/**
 * Creates the instance before it returns, or throws. The caller takes it, then calls `publish`.
 * `listens` says whether a call that can be cancelled meanwhile would still hear of a failure.
 */
export function createNow(cell: Cell, args: unknown[] | undefined, listens?: () => boolean): Node {
  // No call lies between this and the `try`, so a stack overflow cannot leave the node open.
  const node = open(cell, args);
  const stage = node.stage as Creating;
  try {
    const provision = build(node, stage) as Provision;
    if (node.stage === stage) settle(node, stage, provision);
    else disposeWith(node, provision.dispose, null);
  } catch (error) {
    try {
      fail(node, stage, error, !isAbandoned(node) && (listens?.() ?? true));
    } finally {
      // Without a call: after a stack overflow this is what leaves the singleton usable.
      node.stage = { phase: "over" };
      if (cell.life === node) cell.life = undefined;
      if (cell.next === node) cell.next = undefined;
    }
    // The next creation has to wait for what this one left, so that needs a time limit.
    for (const stray of cell.aside ?? [])
      if (isAbandoned(stray) && !stray.runs) reset(stray, { reason: "abandoned" });
    throw node.whyAbandoned ?? error;
  }
  if (isAbandoned(node)) {
    publish(node);
    throw node.whyAbandoned;
  }
  return node;
}

/** Starts the creation. Its outcome goes to the stage's waiters. */
export function createLater(node: Node, stage: Creating): void {
  const make = node.definition.threading.provide ? provide : build;
  (runIn(null, () => make(node, stage)) as Promise<Provision>).then(
    (provision) => {
      if (node.stage !== stage) return disposeWith(node, provision.dispose, null);
      settle(node, stage, provision);
      publish(node);
      if (stage.deserted) reviewIdle(node.cell);
      // A turn later, so that the callers see the instance before a queued recreate takes it.
      drainSoon(node.cell);
    },
    (error) => fail(node, stage, error, !!stage.waiters?.size),
  );
}

function settle(node: Node, stage: Creating, { value, dispose, expired }: Provision): void {
  const { cell, definition, attempt } = node;
  const { lifetime, access } = definition;
  const creationMs = stage.startedAt && stage.clock() - stage.startedAt;
  const wasAbandoned = isAbandoned(node);
  let view: unknown;
  // One that is spoilt, or that `expose` refuses, leaves as an abandoned one does: through its disposer.
  try {
    if (attempt?.provision && !wasAbandoned) {
      if (lifetime.onCreate)
        callPolicy(cell, () => lifetime.onCreate?.(cell.slot, attempt.context, value));
      checkResult(attempt);
    }
    view = access.expose(value as never, cell.slot);
    if (view !== value) vet(cell, "expose", view);
    if (expired && vet(cell, "expired", expired(), "boolean"))
      abandon(node, abandonedError(cell), true);
  } catch (error) {
    noteFailure(cell, error);
    const hasCaller = !wasAbandoned && (!definition.threading.waits || !!stage.waiters?.size);
    announceFailure(node, "creation", error, creationMs, hasCaller);
    abandon(node, error as SingletonError, false);
  }
  if (isAbandoned(node) && !node.closer) reset(node, { reason: "abandoned", spares: () => true });
  node.stage = { phase: "live", value, view, dispose, expired, order: ++realm.counter, creationMs };
  if (!isAbandoned(node)) atomically(() => takeOffice(node, stage));
}

/** Makes a new instance the current one, and gives it to those who waited for it. */
function takeOffice(node: Node, stage: Creating): void {
  const { cell, args, attempt } = node;
  cell.destroyedIn = 0;
  cell.lastFailure &&= undefined;
  if (args) cell.kept = { args, epoch: cell.definition.registry.epoch };
  dropArguments(cell);
  noteChange(cell);
  // A lease that outlasts `create` ties the dependent to that very instance.
  if (attempt?.leases) {
    for (const need of attempt.leases.values()) if (need.leases) link(node, need, handed);
    attempt.leases = undefined;
  }
  if (attempt && node.needs) inheritExpiry(attempt, node.needs);
  const old = cell.next === node && cell.life;
  if (old) {
    // A proxy that is out leads to the new instance, and so pins that too.
    node.pinned ||= old.pinned && !!node.definition.access.standIn;
    setAside(old);
    node.predecessor = old;
  }
  // A synchronous creation has waiters too, if a refresh() came while it ran.
  if (stage.waiters) for (const task of stage.waiters) task.deliver?.(node);
  stage.waiters = undefined;
}

/** What was handed an instance must not be given out either once that one's time is up. */
function inheritExpiry(attempt: Try, needs: Map<Node, Bond>): void {
  for (const [need, bond] of needs) {
    const expiry = bond === handed && need.attempt?.expiry;
    if (expiry && expiry[1] < (attempt.expiry?.[1] ?? Infinity)) attempt.expiry = expiry;
  }
}

/** Tells observers and teardowns of a new instance, and lets the one that it replaces drain. */
export function publish(node: Node): void {
  const { stage, definition, predecessor } = node;
  if (stage.phase === "live") {
    if (stage.dispose) noteDisposable(node);
    announce(node, "created", stage.creationMs);
    // A teardown that went on now could dispose a synchronous instance before its caller has it.
    if (definition.threading.waits || isAbandoned(node)) wake(node);
    else if (node.runs) Promise.resolve(node).then(wake);
  }
  node.predecessor = undefined;
  // One that a teardown closed during the refresh is left to that, with its dependents.
  if (predecessor) (predecessor.closer ? noteReplaced : replace)(predecessor);
}

function fail(node: Node, stage: Creating, error: unknown, hasCaller: boolean): void {
  const { cell, attempt } = node;
  // A policy has ended its wait because shutdown has begun.
  if (error && error === stage.stopped) abandon(node, error as SingletonError, false);
  const { waiters, announced } = stage;
  stage.waiters = undefined;
  if (!isAbandoned(node)) {
    cell.failed = { error, promise: cell.life === node ? cell.answer : undefined };
    noteFailure(cell, error);
  }
  for (const task of waiters ?? []) task.reject(error);
  if (attempt) {
    // If `create` succeeded, the threading policy has run the disposer.
    attempt.provision = undefined;
    if (attempt.cleanups?.length) dropTry(node, error);
    closeTry(attempt);
  }
  finish(node);
  if (isEcho(error, node.whyAbandoned)) return;
  if (!announced || announced.error !== error) {
    const durationMs = stage.startedAt && stage.clock() - stage.startedAt;
    announceFailure(node, "creation", error, durationMs, hasCaller);
  } else if (!hasCaller && !node.definition.registry.listeners.size) {
    console.error(error);
  }
}
