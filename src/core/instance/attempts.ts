/** Runs the tries of one creation within its attempt policies, and those within `provide`. */

import type { Provision } from "../../contract/policies.js";
import { invalidOption } from "../../support/checks.js";
import { nameOf } from "../state/cell.js";
import { frameOf } from "../state/frames.js";
import { abandonedError } from "../state/messages.js";
import type { Creating, Node, Scope } from "../state/records.js";
import { vet } from "../state/warnings.js";
import { policyContext, stopScope } from "./context.js";
import { announceTry, dropTry, tryLater, tryNow } from "./creation.js";
import { cleanUp } from "./disposal.js";

type Outcome = Provision | Promise<Provision>;

function narrow(scope: Scope): Scope {
  scope.inner = { aborted: scope.aborted, stopped: scope.stopped } as Scope;
  return scope.inner;
}

/** Gives up what is still going on within the scope. */
function giveUp(node: Node, { inner }: Scope, reason: unknown): void {
  // A try that has failed by itself was not abandoned, so its signal stays as it is.
  const aborts = !node.attempt?.gone;
  dropTry(node, reason);
  stopScope(inner, reason, aborts);
}

/** Runs the attempt policies from `index` on, with the try innermost. */
function surround(node: Node, scope: Scope, index: number): Outcome {
  const { definition, cell } = node;
  const { waits } = definition.threading;
  const policy = definition.attempt[index];
  if (!policy) return (waits ? tryLater : tryNow)(node, scope);

  const enter = (signal: AbortSignal | undefined): Scope => {
    if (scope.aborted) throw scope.aborted;
    signal?.throwIfAborted();
    if (scope.inner) giveUp(node, scope, abandonedError(cell));
    return narrow(scope);
  };
  const nextNow = (signal?: AbortSignal) => surround(node, enter(signal), index + 1);
  const nextLater = (signal?: AbortSignal) =>
    new Promise<Provision>((resolve, reject) => {
      const inner = enter(signal);
      const onAbort = () => {
        const { attempt } = node;
        // The whole creation may have been abandoned, and then waits for this try itself.
        if (inner.aborted || scope.inner !== inner) return;
        giveUp(node, scope, signal?.reason);
        stopScope(inner, signal?.reason, true);
        if (attempt && attempt.node !== node) announceTry(node, attempt, signal?.reason);
        reject(signal?.reason);
      };
      signal?.addEventListener("abort", onAbort);
      new Promise<Provision>((settle) => settle(surround(node, inner, index + 1)))
        .finally(() => signal?.removeEventListener("abort", onAbort))
        .then(resolve, reject);
    });
  const outcome = policy.run(waits ? nextLater : nextNow, cell.slot, policyContext(scope));
  return waits ? outcome : vet(cell, "run", outcome);
}

/** Makes the instance, at once or by promise as its threading policy has it. */
export function build(node: Node, stage: Creating): Outcome {
  const { attempt, threading } = node.definition;
  if (attempt.length) return buildWithPolicies(node, stage);
  return (threading.waits ? tryLater : tryNow)(node, stage);
}

function buildWithPolicies(node: Node, stage: Creating): Outcome {
  const { threading } = node.definition;
  const check = (provision: unknown) => {
    if (provision && provision === node.attempt?.provision) return provision as Provision;
    throw invalidOption(nameOf(node.cell), "the result of run()", "that of next()", provision);
  };
  const scope = narrow(stage);
  const drop = (error: unknown) => {
    giveUp(node, scope, error);
    // A policy that calls next() after its own end makes nothing.
    scope.aborted ||= error;
    throw error;
  };
  if (threading.waits) return (async () => check(await surround(node, scope, 0)))().catch(drop);
  try {
    return check(surround(node, scope, 0));
  } catch (error) {
    return drop(error);
  }
}

/** The same within the threading policy's `provide`. */
export async function provide(node: Node, stage: Creating): Promise<Provision> {
  const { cell, definition } = node;
  const buildWithCleanups = async (): Promise<Provision> => {
    const provision = await build(node, stage);
    const { attempt } = node;
    // They are part of the disposal that the policy surrounds, so they too run under its lock.
    // The instance may defer one at any time of its life.
    const dispose = () =>
      attempt?.cleanups
        ? new Promise((done) =>
            cleanUp(node, attempt, provision.dispose, frameOf(node) ?? null, done),
          )
        : provision.dispose?.();
    return { value: provision.value, dispose };
  };
  const context = policyContext(stage);
  const provision = await definition.threading.provide?.(buildWithCleanups, cell.slot, context);
  if (provision) return provision;
  throw invalidOption(nameOf(cell), "the result of provide()", "an object", provision);
}
