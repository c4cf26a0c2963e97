/** An instance's way out, and the leases that hold it up. */
import type { Provision } from "../contract/policies.js";
import { makeLease } from "../support/leases.js";
import { dead } from "./errors.js";
import { drain, drainSoon, serveOutOfTurn } from "./queue.js";
import { changed, controllerOf, type Holder, reachable, type Use } from "./records.js";
import { runDisposer, shield } from "./user-code.js";

/** What a caller gets of a live instance. */
export function give(holder: Holder, use: Use): unknown {
  if (use !== "start") markBusy(holder);
  if (use === "get") holder.isPinned = true;
  if (use !== "acquire") return holder.exposed;
  holder.holdCount++;
  let releases = 0;
  return makeLease(holder.exposed, () => {
    if (releases++) return;
    holder.holdCount--;
    review(holder);
    // If that has begun the next creation, its instance may be idle from birth, as in the main entry.
    holder.isDeserted = true;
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
    if (holder.waiters.delete(call) && !(retry && --call.triesLeft)) {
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
  if (holder.destruction) holder.atRest = "destroyed";
  holder.stage = holder.origin = holder.given = holder.exposed = undefined;
  holder.destruction = holder.beforeDisposal = undefined;
  changed(holder);
  if (holder.isDisposing) return;
  holder.afterEnd?.map(shield);
  holder.afterEnd = holder.creationFailures = holder.disposerFailures = undefined;
  drain(holder);
}

export function endOf(holder: Holder): Promise<void> {
  return new Promise((resolve) => {
    holder.afterEnd = [...(holder.afterEnd ?? []), resolve];
  });
}

/** Settles as `destroy()` does. */
export async function outcomeOf(holder: Holder): Promise<void> {
  const ofCreation: unknown[] = [];
  const ofDisposer = holder.disposerFailures ?? [];
  holder.creationFailures = ofCreation;
  holder.disposerFailures = ofDisposer;
  await endOf(holder);
  if (ofDisposer[0])
    throw new AggregateError([...ofCreation, ...ofDisposer], ofDisposer[0].message);
  if (ofCreation.length) throw ofCreation[0];
}
