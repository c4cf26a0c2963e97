/** Knows whose `create` or disposer is running, so that a `get()` can be put down to it. */

import { createAsyncContext } from "../../platform/async-context.js";
import { tell } from "./outbox.js";
import { realm } from "./realm.js";
import type { Frame, Node } from "./records.js";

/** Runs `code(input)` as part of `frame`, or with `null` as part of no singleton. */
export function runIn<R, Input>(frame: Frame | null, code: (input: Input) => R, input?: Input): R {
  const outer = realm.frame;
  realm.frame = frame;
  realm.depth++;
  realm.watched++;
  try {
    return realm.followed && realm.context
      ? realm.context.run(frame, code, input as Input)
      : code(input as Input);
  } finally {
    // No calls here: this must work when the stack has overflowed.
    realm.frame = outer;
    realm.depth--;
    realm.watched--;
  }
}

/** Makes `frame` outlast its awaits, until `leave`. */
export function follow(frame: Frame): void {
  realm.context ??= createAsyncContext();
  frame.followed = true;
  realm.followed++;
  realm.watched++;
}

/** Ends a frame. Timers that it started still carry it, but their calls are no longer its own. */
export function leave(frame: Frame | undefined): void {
  if (!frame) return;
  frame.active = false;
  if (!frame.followed) return;
  frame.followed = false;
  realm.watched--;
  // While it is on, Node 20 makes every await in the process pay for it.
  if (--realm.followed === 0) realm.context?.disable();
}

export function ifActive<F extends Frame>(frame: F | null | undefined): F | undefined {
  return frame?.active ? frame : undefined;
}

export function currentFrame(): Frame | undefined {
  if (realm.depth > 0) return ifActive(realm.frame);
  return realm.followed ? ifActive(realm.context?.getStore()) : undefined;
}

/** The `create` or disposer of the node that is running. */
export function frameOf({ stage, attempt }: Node): Frame | undefined {
  return ifActive(stage.phase === "disposing" ? stage : attempt);
}

/** Aborts a signal whose listeners belong to no singleton. */
export function abort(controller: AbortController | undefined, reason?: unknown): void {
  if (!controller) return;
  tell(() => {
    try {
      runIn(null, () => controller.abort(reason));
    } catch {
      // On Cloudflare Workers, only the request that made a signal can reach it.
    }
  });
}
