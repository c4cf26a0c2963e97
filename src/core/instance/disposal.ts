/** Runs disposers and deferred cleanups, and reports what goes wrong in teardown. */

import { SingletonError } from "../../contract/errors.js";
import { describeError } from "../../support/describe.js";
import { isThenable } from "../../support/leases.js";
import { handOver } from "../graph/edges.js";
import { announce, announceFailure, callPolicy, noteChange } from "../state/events.js";
import { follow, runIn } from "../state/frames.js";
import { errorOf } from "../state/messages.js";
import type { Disposing, Frame, Live, Node, Run, Try } from "../state/records.js";
import { closeTry } from "./context.js";
import { finish } from "./life.js";

type Disposer = (() => unknown) | undefined;

/** Gives a failure to the teardowns that are waiting on the node, and to the observers. */
export function teardownFailed(
  node: Node,
  error: SingletonError,
  durationMs: number,
  runs: readonly Run[] = [],
): void {
  let hasCaller = false;
  for (const { errors } of runs) {
    if (!errors) continue;
    hasCaller = true;
    // A disposer that passes on the error that cut off its revival has not failed a second time.
    const repeated = error.cause instanceof SingletonError && errors.at(-1)?.cause === error.cause;
    if (!repeated) errors.push(error);
  }
  announceFailure(node, "teardown", error, durationMs, hasCaller);
}

export function disposeFailedError({ cell }: Node, cause: unknown): SingletonError {
  const detail = `failed in its disposer: ${describeError(cause)}`;
  return errorOf(cell, "DISPOSE_FAILED", detail, { cause });
}

/**
 * Runs `disposer` and then the try's cleanups, each when the last has settled, and then `done`. That
 * is all synchronous unless one of them gives a promise. `done` hears how long it took, if it went well.
 */
export function cleanUp(
  node: Node,
  attempt: Try | undefined,
  disposer: Disposer,
  frame: Frame | null,
  done: (durationMs: number | undefined) => void,
): void {
  const startedAt = performance.now();
  let failed = false;
  const report = (cause: unknown) => {
    failed = true;
    const owner = attempt?.node ?? node;
    // A teardown that gave the node up is no longer waiting for it.
    const runs = owner.stage.phase === "over" ? [] : owner.runs;
    teardownFailed(owner, disposeFailedError(owner, cause), performance.now() - startedAt, runs);
  };
  const goOn = (first?: Disposer): void => {
    for (let step = first ?? attempt?.cleanups?.pop(); step; step = attempt?.cleanups?.pop()) {
      try {
        const result = runIn(frame, step);
        if (!isThenable(result)) continue;
        Promise.resolve(result).then(
          () => goOn(),
          (cause) => {
            report(cause);
            goOn();
          },
        );
        return;
      } catch (cause) {
        report(cause);
      }
    }
    if (attempt) {
      attempt.gone = true;
      // A context that the user's code has kept must not keep the instance.
      attempt.provision = attempt.forcible = undefined;
    }
    done(failed ? undefined : performance.now() - startedAt);
  };
  closeTry(attempt);
  goOn(disposer);
}

/** Disposes the node's instance and ends it. `frame` is `null` for one that arrived after its end. */
export function disposeWith(node: Node, disposer: Disposer, frame: Disposing | null): void {
  cleanUp(node, node.attempt, disposer, frame, (durationMs) => {
    if (durationMs !== undefined) announce(node, "disposed", durationMs);
    finish(node);
  });
}

/** Moves the node on to its last stage, which is also the frame of its disposer. */
export function beginDisposal(node: Node): Disposing {
  const stage: Disposing = {
    phase: "disposing",
    node,
    active: true,
    followed: false,
    calls: undefined,
  };
  node.stage = stage;
  node.leases = undefined;
  // Another teardown may have it in line as what it was until now.
  if (node.runs) for (const run of node.runs) run.touch(node);
  return stage;
}

/** Starts the disposer of a live instance. `followed` lets its calls be known after an await too. */
export function dispose(node: Node, live: Live, followed: boolean): void {
  const { cell } = node;
  const stage = beginDisposal(node);
  node.definition.track?.(node.id, "disposing");
  noteChange(cell);
  // The dependents that were spared now use the next instance (rule 2).
  if (cell.life === node) handOver(node);
  for (const listener of live.listeners ?? []) callPolicy(cell, listener);
  if (followed && stage.active && (live.dispose || node.attempt?.cleanups)) follow(stage);
  disposeWith(node, live.dispose, stage);
}
