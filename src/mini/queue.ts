/** Makes the calls that wait take effect in order. */
import { type Call, type Holder, isLeaving } from "./records.js";

/** Serves the queue up to the first call that has to wait. */
export function drain(holder: Holder): void {
  if (holder.isDraining) return;
  holder.isDraining = true;
  for (let call = holder.queue[0]; call?.attempt(); call = holder.queue[0]) dequeue(holder, call);
  holder.isDraining = false;
}

export function drainSoon(holder: Holder): void {
  if (holder.queue.length) Promise.resolve(holder).then(drain);
}

/** A call is in the queue twice if the creation that it began was abandoned. Its new place stays. */
export function dequeue({ queue }: Holder, call: Call): void {
  if (queue.includes(call)) queue.splice(queue.lastIndexOf(call), 1);
}

/** A `get()` is given a leaving instance out of turn, since the holder of a lease may await it. */
export const goesFirst = (holder: Holder, call: Call) =>
  call.purpose === "get" && !call.given && isLeaving(holder) && call.attempt();

/** Does the same for those that were already waiting when the instance began to leave. */
export function serveOutOfTurn(holder: Holder): void {
  for (const call of [...holder.queue]) {
    if (holder.queue.includes(call) && goesFirst(holder, call)) {
      dequeue(holder, call);
      drain(holder);
    }
  }
}
