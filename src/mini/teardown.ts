/** An instance's way out, and the leases that hold it up. */
import { makeLease } from "../support/leases.js";
import { interrupted } from "./errors.js";
import { drain, drainSoon, serveOutOfTurn } from "./queue.js";
import { changed, controllerOf, type Holder, type Life, reachable, type Use } from "./records.js";
import { runDisposer, shield } from "./user-code.js";

/** A creation whose own work keeps getting it reset must not start again for ever. */
const mostRestarts = 100;

/** What a caller gets of a live instance. */
export function give(life: Life, use: Use): unknown {
  const { holder } = life;
  if (use !== "start") markBusy(holder);
  if (use === "get") life.isPinned = true;
  if (use !== "lease") return life.exposed;
  life.leaseCount++;
  let isHeld = true;
  return makeLease(life.exposed, () => {
    if (!isHeld) return;
    isHeld = false;
    life.leaseCount--;
    review(life);
    // Its end may have let in the next instance.
    if (holder.life && holder.life !== life) review(holder.life);
  });
}

function markBusy(holder: Holder): void {
  const cancel = holder.idle;
  holder.idle = undefined;
  if (typeof cancel === "function") shield(cancel as () => void);
}

/** Closes a broken instance. With `instance`, only if that is the current one. */
export function withdraw(holder: Holder, instance?: unknown): void {
  const life = reachable(holder);
  if (!life || ![undefined, life.exposed, life.provision?.value].includes(instance)) return;
  life.isWithdrawn = true;
  if (life.isClosing) drainSoon(holder);
  close(life);
}

/** Begins the teardown. `callers` says what those of a creation get; without it, that may finish. */
export function close(life: Life, callers?: "retry" | "refuse"): void {
  const { holder } = life;
  life.isClosing = true;
  changed(holder);
  markBusy(holder);
  if (life.phase === "creating" && callers) abandon(life, interrupted(holder), callers === "retry");
  if (life.leaseCount) Promise.resolve(holder).then(serveOutOfTurn);
  review(life);
}

/** Gives up a creation. Its callers get `error`, or with `retry` the next instance. */
export function abandon(life: Life, error: unknown, retry?: boolean): void {
  const { holder, waiters } = life;
  if (life.abandoned) return;
  life.waiters = undefined;
  life.abandoned = error;
  life.isClosing = life.isWithdrawn = true;
  for (const call of [...(waiters ?? [])].reverse()) {
    if (retry && ++call.restarts < mostRestarts) holder.queue.unshift(call);
    else {
      // Teardown is no failure of code that only warmed the singleton up and never looked.
      call.outcome.catch(() => {});
      call.reject(error);
    }
  }
  changed(holder);
  controllerOf(life).abort(error);
  drainSoon(holder);
}

/** With no lease left, a closing instance is disposed, and another may be idle. */
export function review(life: Life): void {
  const { holder, provision } = life;
  if (life.waiters) life.isDeserted = true;
  if (life.phase !== "live" || life.leaseCount) return;
  if (life.isClosing) {
    life.phase = "over";
    life.isWithdrawn = true;
    changed(holder);
    for (const listener of life.beforeDisposal ?? []) shield(listener);
    runDisposer(life, provision as never, () => finish(life));
  } else if (!life.isPinned) {
    holder.idle ||= shield(() => life.definition.lifetime.onIdle?.(holder.slot));
  }
}

export function finish(life: Life): void {
  const { holder } = life;
  life.phase = "over";
  // A context or a lease that the user's code has kept must not keep the instance.
  life.provision = life.exposed = undefined;
  if (life === holder.life) {
    if (life.destruction) holder.isDestroyed = true;
    holder.life = undefined;
  } else holder.leftOver = undefined;
  changed(holder);
  life.end?.();
  drain(holder);
}

export function endOf(life: Life): Promise<void> {
  life.ended ??= new Promise((resolve) => {
    life.end = resolve;
  });
  return life.ended;
}

/** Settles as `destroy()` does. */
export async function outcomeOf(life: Life): Promise<void> {
  life.mishaps ??= [];
  await endOf(life);
  if (life.disposalError) throw new AggregateError(life.mishaps, life.disposalError.message);
  if (life.mishaps.length) throw life.mishaps[0];
}
