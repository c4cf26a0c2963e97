/** Knows whose `create` or disposer is running, so that a `get()` can be put down to it. */
import { createAsyncContext } from "../platform/async-context.js";
import type { Frame } from "./layout.js";
import { realm } from "./realm.js";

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

/** Makes `frame` outlast its awaits, until `unfollow`. */
export function follow(frame: Frame): void {
  realm.context ??= createAsyncContext();
  frame.followed = true;
  realm.followed++;
  realm.watched++;
}

export function unfollow(frame: Frame): void {
  if (!frame.followed) return;
  frame.followed = false;
  realm.watched--;
  // While it is on, Node 20 makes every await in the process pay for it.
  if (--realm.followed === 0) realm.context?.disable();
}

/** `frame`, unless the creation or disposal has ended: timers that it started still carry it. */
export function ifCurrent(frame: Frame | null | undefined): Frame | undefined {
  return frame && frame.life.stage === frame ? frame : undefined;
}

export function currentFrame(): Frame | undefined {
  if (realm.depth) return ifCurrent(realm.frame);
  return realm.followed ? ifCurrent(realm.context?.getStore()) : undefined;
}
