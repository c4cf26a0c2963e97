/** One try: a call of `create`, and what becomes of its result if that cannot be used. */

import { SingletonError } from "../../contract/errors.js";
import type { Provision } from "../../contract/policies.js";
import { defaultDisposer } from "../../platform/default-disposer.js";
import type { Disposer } from "../../platform/disposer.js";
import { isNativePromise, probe } from "../../platform/probe.js";
import { invalidOption } from "../../support/checks.js";
import { loosened } from "../graph/edges.js";
import { isPastExpiry, nameOf } from "../state/cell.js";
import { announce, announceFailure } from "../state/events.js";
import { follow, leave, runIn } from "../state/frames.js";
import { asyncCreateError, stillbornError } from "../state/messages.js";
import { realm } from "../state/realm.js";
import type { Creating, Frame, Node, Scope, Try } from "../state/records.js";
import { coolAll } from "../state/shortcuts.js";
import { isAbandoned, isClosing } from "../state/standing.js";
import { Context, closeTry } from "./context.js";
import { beginDisposal, cleanUp } from "./disposal.js";
import { wake } from "./leases.js";
import { finish, splitOff } from "./life.js";

/** Async creations nested deeper than this go on from a new stack, so that no chain overflows. */
const deepestNesting = 64;

function beginTry(node: Node, scope: Scope): Try {
  const stage = node.stage as Creating;
  const attempt: Try = {
    phase: "creating",
    node,
    scope,
    context: undefined as never,
    startedAt: stage.clock(),
    active: true,
    followed: false,
    calls: undefined,
    provision: undefined,
    failure: undefined,
    closed: isClosing(node),
    gone: false,
    controller: undefined,
    cleanups: undefined,
    expiry: undefined,
  };
  attempt.context = new Context(attempt);
  // What an earlier try was handed went with it.
  if (node.needs) for (const [need, bond] of node.needs) node.needs.set(need, loosened(bond));
  stage.startedAt ||= attempt.startedAt;
  node.attempt = attempt;
  coolAll();
  return attempt;
}

function callCreate({ node: { definition, args }, context }: Try): unknown {
  const { create } = definition;
  return args ? create(context, ...args) : create(context);
}

/** Pairs the result of `create` with its disposer. */
function keepResult(attempt: Try, value: unknown): Provision {
  const { cell, definition } = attempt.node;
  const { dispose } = definition;
  let disposer: Disposer | undefined;
  if (typeof dispose === "function") {
    disposer = () => dispose(value);
  } else if (dispose && typeof probe(value, dispose) === "function") {
    disposer = () => (value as Record<string, () => unknown>)[dispose]?.();
  } else {
    disposer = defaultDisposer(value);
    if (disposer?.force) attempt.forcible = disposer;
    if (dispose) {
      const expected = "a function, or the name of a method of its instance";
      attempt.failure ||= invalidOption(nameOf(cell), "dispose", expected, dispose);
    }
  }
  attempt.provision = { value, dispose: disposer };
  return attempt.provision;
}

/** Throws if the try's result must not be given out. */
export function checkResult(attempt: Try): void {
  // The teardown that abandoned it is waiting to dispose the result.
  if (isAbandoned(attempt.node)) return;
  if (attempt.failure) throw attempt.failure;
  if (isPastExpiry(attempt)) throw stillbornError(attempt.node.cell);
}

/** Whether a `create` failed merely because it, or one that it awaited, was told to stop. */
export function isEcho(error: unknown, reason: unknown): boolean {
  if (!reason) return false;
  if (error === reason) return true;
  if (error instanceof SingletonError) return error.code === (reason as SingletonError).code;
  return (error as Error | undefined)?.name === "AbortError";
}

/** Tells observers of a failed try at once, since an attempt policy may keep it from the callers. */
export function announceTry(node: Node, attempt: Try, error: unknown): void {
  const { stage, definition, whyAbandoned } = node;
  if (stage.phase !== "creating" || !definition.attempt.length || isEcho(error, whyAbandoned))
    return;
  stage.announced = { error };
  announceFailure(node, "creation", error, stage.clock() - attempt.startedAt, true);
}

/** Disposes what a try that nobody gets has made, and runs its cleanups. */
function undo(attempt: Try, done?: () => void, frame: Frame | null = attempt): void {
  const { provision } = attempt;
  attempt.provision = undefined;
  cleanUp(attempt.node, attempt, provision?.dispose, frame, (durationMs) => {
    leave(attempt);
    if (provision && durationMs !== undefined) announce(attempt.node, "disposed", durationMs);
    done?.();
  });
}

/** The same for a try that has become a node of its own, whose disposer is known as any other is. */
function undoStray(attempt: Try): void {
  const { node } = attempt;
  const frame = node.stage.phase === "creating" ? beginDisposal(node) : null;
  if (frame && realm.hasAsync && (attempt.provision || attempt.cleanups)) follow(frame);
  undo(attempt, () => finish(node), frame);
  wake(node);
}

/**
 * Gives up the node's try without waiting for it. If it is still at work, it goes on as a node of its
 * own, which ends when its result has been disposed.
 */
export function dropTry(node: Node, reason: unknown): void {
  const { attempt } = node;
  if (!attempt || attempt.gone) return;
  const running = attempt.active;
  splitOff(attempt, reason || stillbornError(node.cell));
  leave(attempt);
  closeTry(attempt);
  if (!running) undoStray(attempt);
}

/** One try under a threading policy that does not wait. */
export function tryNow(node: Node, scope: Scope): Provision {
  if (scope.aborted) throw scope.aborted;
  const attempt = beginTry(node, scope);
  try {
    const value = runIn(attempt, callCreate, attempt);
    if (isNativePromise(value)) {
      const stray = splitOff(attempt, asyncCreateError(nameOf(node.cell)));
      // Nobody waits for it, not even a teardown: this is a mistake in the definition.
      finish(stray);
      finishTry(node, attempt, value).catch(() => {});
      throw stray.whyAbandoned;
    }
    const provision = keepResult(attempt, value);
    checkResult(attempt);
    attempt.active = false;
    return provision;
  } catch (error) {
    attempt.active = false;
    announceTry(node, attempt, error);
    if (attempt.node === node) {
      if (attempt.provision || attempt.cleanups) dropTry(node, error);
      else undo(attempt);
    }
    throw error;
  }
}

/** One try under a threading policy that waits. */
export function tryLater(node: Node, scope: Scope): Promise<Provision> {
  if (realm.depth > deepestNesting) return Promise.resolve().then(() => tryLater(node, scope));
  if (scope.aborted) return Promise.reject(scope.aborted);
  const attempt = beginTry(node, scope);
  follow(attempt);
  let result: unknown;
  try {
    result = runIn(attempt, callCreate, attempt);
  } catch (error) {
    result = Promise.reject(error);
  }
  return finishTry(node, attempt, result);
}

async function finishTry(node: Node, attempt: Try, result: unknown): Promise<Provision> {
  try {
    const provision = keepResult(attempt, await result);
    if (attempt.node !== node) throw attempt.node.whyAbandoned;
    checkResult(attempt);
    leave(attempt);
    return provision;
  } catch (error) {
    const owner = attempt.node;
    if (owner === node) announceTry(node, attempt, error);
    else if (!isEcho(error, owner.whyAbandoned))
      announceFailure(owner, "creation", error, 0, false);
    if (attempt.node !== node) {
      undoStray(attempt);
      throw error;
    }
    if (attempt.provision || attempt.cleanups)
      await new Promise<void>((done) => undo(attempt, done));
    else undo(attempt);
    // It may have been given up meanwhile.
    if (attempt.node !== node) finish(attempt.node);
    throw error;
  }
}
