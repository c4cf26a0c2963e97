/** Runs disposers, and reports what goes wrong in teardown. */

import { describeError } from "../support/describe.js";
import { nameOf } from "./cell.js";
import { SingletonError } from "./contract/errors.js";
import type { Provision } from "./contract/policies.js";
import { announce, announceFailure, reportPolicyFailure, shielded } from "./events.js";
import { follow, runIn } from "./frames.js";
import type { Disposing, Life, Live, Run, Subject } from "./layout.js";
import { finish } from "./life.js";

/** Gives a failure to the teardowns that are waiting on its subject, and to the observers. */
export function teardownFailed(
  subject: Subject,
  error: SingletonError,
  durationMs: number,
  runs: Iterable<Run> = [],
): void {
  let hasCaller = false;
  for (const { errors } of runs) {
    if (!errors) continue;
    hasCaller = true;
    // A disposer that passes on the error that cut off its revival has not failed a second time.
    const repeated = error.cause instanceof SingletonError && errors.at(-1)?.cause === error.cause;
    if (!repeated) errors.push(error);
  }
  announceFailure(subject, "teardown", error, durationMs, hasCaller);
}

export function disposeFailedError(life: Life, cause: unknown): SingletonError {
  const detail = `failed in its disposer: ${describeError(cause)}`;
  return new SingletonError("DISPOSE_FAILED", nameOf(life.cell), detail, { cause });
}

/**
 * Starts the disposer of a live instance; the life is over when it has finished. `followed` lets
 * the library recognise the disposer's calls after an await as well.
 */
export function dispose(life: Life, live: Live, followed: boolean): void {
  const { cell } = life;
  const stage: Disposing = { phase: "disposing", life, followed: false };
  life.stage = stage;
  cell.leases = undefined;
  for (const listener of live.listeners ?? []) {
    shielded(listener, (error) => reportPolicyFailure(cell, error));
  }
  if (followed && live.dispose) follow(stage);
  runDisposer(life, stage, live.dispose);
}

/** Disposes an instance that arrived after its life had been given up. */
export function disposeLate(life: Life, provision: Provision): void {
  runDisposer(life, null, provision.dispose);
}

function runDisposer(life: Life, frame: Disposing | null, disposer: Provision["dispose"]): void {
  const startedAt = performance.now();
  const succeeded = () => {
    announce(life, "disposed", performance.now() - startedAt);
    finish(life);
  };
  const failed = (cause: unknown) => {
    // A teardown that gave this life up is no longer waiting for it.
    const runs = life.cell.life === life ? life.cell.runs : undefined;
    teardownFailed(life, disposeFailedError(life, cause), performance.now() - startedAt, runs);
    finish(life);
  };
  try {
    const result = disposer && runIn(frame, disposer);
    if (typeof (result as PromiseLike<unknown> | undefined)?.then === "function") {
      Promise.resolve(result).then(succeeded, failed);
      return;
    }
  } catch (error) {
    failed(error);
    return;
  }
  succeeded();
}
