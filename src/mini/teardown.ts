/** An instance's way out, and the leases that hold it up. */
import type { Provision } from "../contract/policies.js";
import { makeLease } from "../support/leases.js";
import { dead } from "./errors.js";
import { drain, drainSoon, serveOutOfTurn } from "./queue.js";
import { changed, controllerOf, type Holder, reachable, type Use } from "./records.js";
import { runDisposer, shield } from "./user-code.js";

/** A creation whose own work keeps getting it reset must not start again for ever. */
const mostRestarts = 100;

/** What a caller gets of a live instance. */
export function give(holder: Holder, use: Use): unknown {
  if (use !== "start") markBusy(holder);
  if (use === "get") holder.isPinned = true;
  if (use !== "acquire") return holder.exposed;
  holder.holdCount++;
  let isHeld = true;
  return makeLease(holder.exposed, () => {
    if (!isHeld) return;
    isHeld = false;
    holder.holdCount--;
    const { origin } = holder;
    review(holder);
    // Its end may have let in the next instance.
    if (holder.origin !== origin) review(holder);
  });
}

function markBusy(holder: Holder): void {
  const cancel = holder.fromOnIdle;
  holder.fromOnIdle = undefined;
  if (typeof cancel === "function") shield(cancel as () => void);
}

/** Closes the instance, if there is one, as broken. */
export function withdraw(holder: Holder): void {
  if (!reachable(holder)) return;
  holder.origin = undefined;
  if (holder.stage === "destroying") drainSoon(holder);
  close(holder);
}

/** Begins the teardown. A creation may finish first. */
export function close(holder: Holder): void {
  holder.stage = "destroying";
  changed(holder);
  markBusy(holder);
  if (holder.holdCount && holder.provision) Promise.resolve(holder).then(serveOutOfTurn);
  review(holder);
}

/** Begins the teardown, and gives up a creation. Its callers get `error`, or with `retry` the next instance. */
export function abandon(holder: Holder, retry?: boolean, error?: unknown): void {
  const origin = !holder.provision && holder.origin;
  close(holder);
  if (!origin) return;
  origin.abandoned = error ?? dead(holder, "destroy");
  holder.origin = undefined;
  // Back to the head of the queue. In place, because a drain may be going through it.
  for (const call of [...holder.waiters, ...holder.queue]) {
    holder.queue.delete(call);
    holder.queue.add(call);
    if (holder.waiters.delete(call) && !(retry && ++call.restarts < mostRestarts)) {
      // Teardown is no failure of code that only warmed the singleton up and never looked.
      call.outcome.catch(() => {});
      call.refuse(origin.abandoned);
    }
  }
  controllerOf(origin).abort(origin.abandoned);
  drainSoon(holder);
}

/** With nothing to hold it, an instance that is leaving is disposed, and another may be idle. */
export function review(holder: Holder): void {
  const { provision } = holder;
  holder.isDeserted = true;
  if (!provision || holder.holdCount) return;
  if (holder.stage === "destroying") {
    holder.origin = holder.provision = undefined;
    changed(holder);
    holder.beforeDisposal?.map(shield);
    dispose(holder, provision);
  } else if (!holder.isPinned) {
    holder.fromOnIdle ||= shield(() => holder.maker.lifetime.onIdle?.(holder));
  }
}

export function dispose(holder: Holder, provision: Provision): void {
  holder.isDisposing = true;
  runDisposer(holder, provision, () => {
    holder.isDisposing = false;
    if (!holder.holdCount) finish(holder);
  });
}

/** Forgets the instance, and lets the next one in once its disposer is done. */
export function finish(holder: Holder): void {
  if (holder.isDoomed) holder.atRest = "destroyed";
  holder.isDoomed = false;
  holder.stage = holder.origin = holder.given = holder.exposed = holder.beforeDisposal = undefined;
  changed(holder);
  if (holder.isDisposing) return;
  holder.afterEnd?.map(shield);
  holder.afterEnd = holder.mishaps = undefined;
  drain(holder);
}

export function endOf(holder: Holder): Promise<void> {
  return new Promise((resolve) => {
    holder.afterEnd = [...(holder.afterEnd ?? []), resolve];
  });
}

/** Settles as `destroy()` does. */
export async function outcomeOf(holder: Holder): Promise<void> {
  const mishaps = holder.mishaps ?? [];
  holder.mishaps = mishaps;
  await endOf(holder);
  if (mishaps.ofDisposer) throw new AggregateError(mishaps, mishaps.ofDisposer.message);
  if (mishaps.length) throw mishaps[0];
}
