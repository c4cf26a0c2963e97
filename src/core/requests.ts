/** Answers the calls for the instance, at once or by promise. */
import { fakeOf, isSuperseded, keptArguments, nameOf, reachable } from "./cell.js";
import { createLater, createNow, publish } from "./creation.js";
import { checkCreation, decide, type Use, waitsFor } from "./decide.js";
import { currentFrame, ifCurrent } from "./frames.js";
import { depend } from "./graph.js";
import { markBusy, reviewIdle } from "./idle.js";
import type { Cell, Creating, Frame, Instance, Life, Live, Task } from "./layout.js";
import { makeLease, takeLease } from "./leases.js";
import { open } from "./life.js";
import { abandonedError, cannotWaitError } from "./messages.js";
import { attempt, drain, enqueue } from "./queue.js";
import { checkLeaseOptions, limitWait } from "./timeouts.js";
import type { LeaseOptions } from "./types.js";

export function request(cell: Cell, use: Use, args?: unknown[], options?: LeaseOptions): unknown {
  const answer = cell.definition.threading.waits ? requestLater : requestNow;
  return answer(cell, use, args, options);
}

/** The frame that this call comes from. If that is a creation, it now depends on the cell. */
export function recordCaller(cell: Cell): Frame | undefined {
  const caller = currentFrame();
  if (caller?.phase === "creating") depend(caller.life.cell, cell);
  return caller;
}

/** Whether the call hands out a reference that neither a lease nor a dependency accounts for. */
function isBare(cell: Cell, caller: Frame | undefined, use: Use): boolean {
  return use !== "lease" && use !== "start" && !caller?.life.cell.needs?.has(cell);
}

function answerWithFake(fake: Instance, use: Use): unknown {
  if (use === "lease") return makeLease(fake.view, () => {});
  return use === "member" ? fake.value : fake.view;
}

function answerWith(life: Life, use: Use, pins: boolean, caller: Frame | undefined): unknown {
  const { cell } = life;
  const { value, view } = life.stage as Live;
  if (caller?.phase === "creating" && caller.life.cell.needs?.has(cell)) {
    caller.given ??= new Set();
    caller.given.add(life);
    // A replacement that spared this creation can do so no longer.
    for (const run of cell.runs ?? []) run.link(caller.life.cell, cell);
  }
  if (use === "lease") return takeLease(cell, view);
  if (pins) {
    life.pinned = true;
    markBusy(cell);
  }
  return use === "member" ? value : view;
}

/** Lets the next `get()` return `result` without coming here, if it would have nothing else to do. */
function warmUp(life: Life, result: unknown): void {
  const { cell } = life;
  const plain = cell.operations === cell.slot && !cell.queue?.tasks.size && !fakeOf(cell);
  if (plain && life.pinned && !life.closing && !isSuperseded(life)) cell.warm = result;
}

function requestNow(cell: Cell, use: Use, args?: unknown[], options?: LeaseOptions): unknown {
  if (options !== undefined) checkLeaseOptions(nameOf(cell), options);
  const caller = recordCaller(cell);
  const fake = fakeOf(cell);
  if (fake) return answerWithFake(fake, use);

  const { access } = cell.definition;
  if (access.standIn && use === "get" && !args) {
    const live = cell.life && reachable(cell.life);
    if (!live) checkCreation(cell, caller, undefined);
    if (!live || isSuperseded(cell.life as Life)) {
      if (isBare(cell, caller, use)) cell.pinnedIn = cell.definition.registry.epoch;
      return access.standIn(cell.slot);
    }
  }

  const decision = decide(cell, caller, use, args);
  if (decision === "create") {
    const life = createNow(cell, args ?? keptArguments(cell));
    const result = answerWith(life, use, isBare(cell, caller, use), caller);
    publish(life);
    // A listener may have had it disposed already.
    if (!reachable(life)) throw abandonedError(cell, false);
    return result;
  }
  if (decision === "wait" || !reachable(decision)) throw cannotWaitError(cell);
  // A member of a forwarded instance may be reached through a lease, so that alone pins nothing.
  const result = answerWith(decision, use, use !== "member" && isBare(cell, caller, use), caller);
  if (use === "get") warmUp(decision, result);
  return result;
}

function requestLater(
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
