/** The start and the end of a life, which creation and disposal share. */

import { nameOf, updateMembership } from "./cell.js";
import { SingletonError } from "./contract/errors.js";
import { runIn, unfollow } from "./frames.js";
import { enterGraph, prune } from "./graph.js";
import { markBusy } from "./idle.js";
import type { Cell, Creating, Life, Stage } from "./layout.js";
import { drain, requeue } from "./queue.js";
import { cool } from "./warm.js";

const over: Stage = { phase: "over" };

/** Gives the cell a life whose `create` is yet to run. Throws with nothing changed. */
export function open(cell: Cell, args: unknown[] | undefined): Creating {
  enterGraph(cell);
  // Pruning the graph can run disposers, and one of them may have come first.
  if (cell.life)
    throw new SingletonError("IN_USE", nameOf(cell), "was created meanwhile. Try again.");
  const { definition } = cell;
  const { registry } = definition;
  const life: Life = {
    cell,
    definition,
    args,
    index: registry.lives.length,
    stage: over,
    closing: false,
    final: false,
    abandoned: undefined,
    pinned: cell.pinnedIn === registry.epoch,
    cancelIdle: undefined,
  };
  const stage: Creating = {
    phase: "creating",
    life,
    startedAt: 0,
    followed: false,
    controller: undefined,
    waiters: undefined,
  };
  life.stage = stage;
  cell.pinnedIn = 0;
  cell.life = life;
  registry.lives[life.index] = life;
  try {
    if (registry.runs.size || cell.runs) {
      for (const run of [...registry.runs, ...(cell.runs ?? [])]) run.admit(cell);
    }
  } catch (error) {
    cell.life = undefined;
    finish(life);
    throw error;
  }
  return stage;
}

/** Begins a life's teardown: from here on it gives no new leases. */
export function close(life: Life, final: boolean): void {
  life.closing = true;
  life.final ||= final;
  cool(life.cell);
  markBusy(life.cell);
}

/** Gives up a creation in flight. Its callers get `error`, or with `retry` the next instance. */
export function abandon(life: Life, error: SingletonError, retry: boolean): void {
  const { stage } = life;
  if (stage.phase !== "creating" || life.abandoned) return;
  life.abandoned = error;
  close(life, false);
  const waiters = [...(stage.waiters ?? [])];
  stage.waiters = undefined;
  requeue(
    life.cell,
    waiters.filter((task) => task.abandon?.(error, retry)),
  );
  runIn(null, () => stage.controller?.abort(error));
}

/** Ends a life, and lets whatever waited for that go on. A second call does nothing. */
export function finish(life: Life): void {
  const { cell, stage } = life;
  if (stage.phase === "over") return;
  life.stage = over;
  cell.life = undefined;
  const { lives } = life.definition.registry;
  const last = lives[lives.length - 1] as Life;
  last.index = life.index;
  lives[life.index] = last;
  lives.length--;
  if (life.final) cell.destroyedIn = cell.definition.registry.epoch;
  if (stage.phase !== "live") unfollow(stage);
  updateMembership(cell);
  prune(cell);
  wake(cell);
  drain(cell);
}

/** Tells the teardowns that are working on the cell that it has changed. */
export function wake(cell: Cell): void {
  if (cell.runs) for (const run of [...cell.runs]) run.wake(cell);
}
