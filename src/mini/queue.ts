/** Makes the calls that wait take effect in order. */
import { type Call, type Holder, isLeaving } from "./records.js";

/** Serves the queue up to the first call that has to wait. */
export function drain(holder: Holder): void {
  if (holder.isDraining) return;
  holder.isDraining = true;
  for (const call of holder.queue) if (!call.takeTurn()) break;
  holder.isDraining = false;
}

export function drainSoon(holder: Holder): void {
  if (holder.queue.size) Promise.resolve(holder).then(drain);
}

/** A `get()` is given a leaving instance out of turn, since the holder of a lease may await it. */
export const goesFirst = (holder: Holder, call: Call) =>
  call.purpose === "get" && !call.given && isLeaving(holder) && call.takeTurn();

/** Does the same for those that were already waiting when the instance began to leave. */
export function serveOutOfTurn(holder: Holder): void {
  for (const call of holder.queue) if (goesFirst(holder, call)) drain(holder);
}

/** Lets the call wait for the creation, and those behind it have their turn. */
export function join(holder: Holder, call: Call): void {
  if (holder.queue.delete(call)) holder.waiters.add(call);
}
