/** Runs `create`, and deals with each way in which it can end. */

import { defaultDisposer, probe } from "../platform/default-disposer.js";
import { invalidOption } from "../support/checks.js";
import { nameOf } from "./cell.js";
import { SingletonError } from "./contract/errors.js";
import type { Provision } from "./contract/policies.js";
import type { CreateContext } from "./contract/types.js";
import { disposeLate } from "./disposal.js";
import { announce, announceFailure } from "./events.js";
import { follow, runIn, unfollow } from "./frames.js";
import { reviewIdle } from "./idle.js";
import type { Cell, Creating, Life } from "./layout.js";
import { abandon, finish, open, wake } from "./life.js";
import { drain } from "./queue.js";
import { realm } from "./realm.js";
import { reset } from "./reset.js";
import { coolAll } from "./warm.js";

/** Async creations nested deeper than this go on from a new stack, so that no chain overflows. */
const deepestNesting = 64;

class Context implements CreateContext {
  readonly #stage: Creating;

  constructor(stage: Creating) {
    this.#stage = stage;
  }

  get signal(): AbortSignal {
    const stage = this.#stage;
    stage.controller ??= new AbortController();
    if (stage.life.abandoned) stage.controller.abort(stage.life.abandoned);
    return stage.controller.signal;
  }
}

export function asyncCreateError(singleton: string): SingletonError {
  return new SingletonError(
    "CONFIGURATION",
    singleton,
    "has an async create, but its threading policy cannot wait. Add threading: threading.async.",
  );
}

function invoke(stage: Creating): unknown {
  coolAll();
  stage.startedAt = performance.now();
  return runIn(stage, callCreate, stage);
}

function callCreate(stage: Creating): unknown {
  const { definition, args } = stage.life;
  const { create } = definition;
  return args ? create(new Context(stage), ...args) : create(new Context(stage));
}

function provisionOf({ definition: { dispose } }: Life, value: unknown): Provision {
  return { value, dispose: dispose ? () => dispose(value) : defaultDisposer(value) };
}

/** Creates the instance before it returns, or throws. The caller takes it, then calls `publish`. */
export function createNow(cell: Cell, args: unknown[] | undefined): Life {
  // No call lies between this and the `try`, so a stack overflow cannot leave the life open.
  const stage = open(cell, args);
  const { life } = stage;
  try {
    const value = invoke(stage);
    // By tag, because a promise of another realm is no instance of this realm's `Promise`.
    if (probe(() => (value as Promise<unknown> | undefined)?.[Symbol.toStringTag]) === "Promise") {
      (value as Promise<unknown>)
        .then((late) => disposeLate(life, provisionOf(life, late)))
        .catch((error) => announceFailure(life, "creation", error, 0, false));
      throw asyncCreateError(nameOf(cell));
    }
    settle(stage, provisionOf(life, value));
  } catch (error) {
    // First, and without a call: after a stack overflow this is what leaves the singleton usable.
    if (cell.life === life) cell.life = undefined;
    fail(stage, error, !life.abandoned);
    throw life.abandoned ?? error;
  }
  if (life.abandoned) {
    publish(life);
    throw life.abandoned;
  }
  return life;
}

/** Starts the creation. Its outcome goes to the stage's waiters. */
export function createLater(stage: Creating): void {
  const { life } = stage;
  const { threading } = life.definition;
  const build = async () => {
    if (realm.depth > deepestNesting) await undefined;
    if (life.abandoned) throw life.abandoned;
    follow(stage);
    try {
      return provisionOf(life, await invoke(stage));
    } finally {
      unfollow(stage);
    }
  };
  const provide = async () => {
    const provision = await threading.provide?.(build, life.cell.slot, new Context(stage));
    if (provision) return provision;
    throw invalidOption(nameOf(life.cell), "the result of provide()", "an object", provision);
  };

  runIn(null, threading.provide ? provide : build).then(
    (provision) => {
      if (life.stage !== stage) return disposeLate(life, provision);
      settle(stage, provision);
      for (const task of stage.waiters ?? []) task.deliver?.(life);
      stage.waiters = undefined;
      publish(life);
      if (stage.deserted) reviewIdle(life.cell);
      // A turn later, so that the callers see the instance before a queued recreate takes it.
      if (life.cell.queue?.tasks.size) Promise.resolve(life.cell).then(drain);
    },
    (error) => fail(stage, error, !!stage.waiters?.size),
  );
}

function settle(stage: Creating, { value, dispose }: Provision): void {
  const { life } = stage;
  const { cell, definition, args } = life;
  const { registry } = definition;
  const creationMs = stage.startedAt && performance.now() - stage.startedAt;
  let view: unknown;
  try {
    view = definition.access.expose(value as never, cell.slot);
  } catch (error) {
    // The instance exists, so it leaves the way an abandoned one does: through its disposer.
    announceFailure(life, "creation", error, creationMs, true);
    abandon(life, error as SingletonError, false);
    reset(life, { spares: () => true });
  }
  life.stage = { phase: "live", value, view, dispose, order: ++realm.counter, creationMs };
  if (!life.abandoned) {
    cell.destroyedIn = 0;
    if (args) cell.kept = { args, epoch: registry.epoch };
  }
}

/** Tells observers and teardowns of a new instance. */
export function publish(life: Life): void {
  const { stage, definition } = life;
  if (stage.phase !== "live") return;
  if (stage.dispose && !definition.lifetime.survivesShutdown) definition.registry.onDisposable?.();
  // No teardown waits for a synchronous creation that it has not abandoned, and one that went on
  // now could dispose the instance before the caller has it.
  const quietly = !definition.threading.waits && !life.abandoned;
  if (quietly && life.cell.runs) for (const run of life.cell.runs) run.offer(life.cell);
  announce(life, "created", stage.creationMs);
  if (!quietly) wake(life.cell);
}

function fail(stage: Creating, error: unknown, hasCaller: boolean): void {
  const { life, waiters } = stage;
  stage.waiters = undefined;
  for (const task of waiters ?? []) task.reject(error);
  finish(life);
  if (life.abandoned && isEcho(error, life.abandoned)) return;
  const durationMs = stage.startedAt && performance.now() - stage.startedAt;
  announceFailure(life, "creation", error, durationMs, hasCaller);
}

/** Whether an abandoned `create` failed merely because it, or one that it awaited, was told to stop. */
function isEcho(error: unknown, reason: SingletonError): boolean {
  if (error === reason) return true;
  if (error instanceof SingletonError) return error.code === reason.code;
  return (error as Error | undefined)?.name === "AbortError";
}
