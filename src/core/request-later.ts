import { checkLeaseOptions } from "../support/checks.js";
import { limitWait } from "../support/leases.js";
import { answerWith, answerWithFake, isBare, recordCaller } from "./answers.js";
import { fakeOf, keptArguments, nameOf, reachable } from "./cell.js";
import type { LeaseOptions } from "./contract/types.js";
import { createLater } from "./creation.js";
import { decide, type Use, waitsFor } from "./decide.js";
import { ifCurrent } from "./frames.js";
import { reviewIdle } from "./idle.js";
import type { Cell, Creating, Frame, Life, Task } from "./layout.js";
import { open } from "./life.js";
import { attempt, drain, enqueue } from "./queue.js";
import { warmUp } from "./warm.js";

/** Answers a call for the instance by a promise, when its turn has come. */
export function requestLater(
  cell: Cell,
  use: Use,
  args?: unknown[],
  options?: LeaseOptions,
): Promise<unknown> {
  let settle!: (outcome: unknown) => void;
  let fail!: (error: unknown) => void;
  const promise = new Promise((resolve, reject) => {
    settle = resolve;
    fail = reject;
  });
  let caller: Frame | undefined;
  let bare = false;
  let waited = false;
  let joined: Creating | undefined;
  let answeredBy: Life | undefined;
  let stopWaiting: (() => void) | undefined;

  const resolve = (result: unknown) => {
    stopWaiting?.();
    settle(result);
  };
  const deliver = (life: Life) => {
    answeredBy = life;
    resolve(answerWith(life, use, bare, caller));
  };
  const task: Task = {
    deliver,
    reject(error) {
      stopWaiting?.();
      fail(error);
    },
    abandon(error, retry) {
      // A creation that waits for this one is being abandoned too, and has to end first.
      if (retry && !ifCurrent(caller)?.life.cell.runs) {
        joined = undefined;
        return true;
      }
      // Teardown is no failure of a caller that only warmed the singleton up and never looked.
      promise.catch(() => {});
      task.reject(error);
      return false;
    },
    attempt() {
      const fake = fakeOf(cell);
      if (fake) {
        resolve(answerWithFake(fake, use));
        return true;
      }
      const decision = decide(cell, ifCurrent(caller), use, args);
      // A call that is waiting for the next instance does not fall back on the one that is leaving.
      const leaving = (decision as Life).closing && !ifCurrent(caller)?.life.cell.runs;
      if (decision === "wait" || (waited && leaving)) {
        waited = true;
        return false;
      }
      const stage =
        decision === "create" ? open(cell, args ?? keptArguments(cell)) : decision.stage;
      if (stage.phase === "creating") {
        joined = stage;
        try {
          stage.waiters ??= new Set();
          stage.waiters.add(task);
          if (decision === "create") createLater(stage);
        } catch (error) {
          // Only a stack overflow comes here. Without a call, this leaves the singleton usable.
          if (decision === "create") cell.life = undefined;
          throw error;
        }
        // Abandoned before its first await: the task keeps its place for the next instance.
        return !!joined;
      }
      deliver(decision as Life);
      return true;
    },
  };

  try {
    checkLeaseOptions(nameOf(cell), options);
    caller = recordCaller(cell);
    bare = isBare(cell, caller, use);
    if (options) {
      stopWaiting = limitWait(nameOf(cell), options, (error) => {
        task.reject(error);
        cell.queue?.tasks.delete(task);
        if (joined?.waiters?.delete(task)) reviewIdle(cell);
        drain(cell);
      });
    }
    // The teardown that holds the queue back may be waiting for this very caller.
    if (caller && cell.queue) cell.queue.heldBy = undefined;
    if (!(goesFirst(cell, caller, use, args) && attempt(task))) enqueue(cell, task);
    if (answeredBy && use === "get") warmUp(answeredBy, promise);
  } catch (error) {
    task.reject(error);
  }
  return promise;
}

/** Whether the call skips the queue, because what is queued may be waiting for its caller. */
function goesFirst(cell: Cell, caller: Frame | undefined, use: Use, args?: unknown[]): boolean {
  const { life } = cell;
  if (!life) return false;
  if (caller) return waitsFor(life, caller);
  return life.closing && use === "get" && !args && !!reachable(life);
}
