import type { Engine } from "../contract/engine.js";
import type { Slot } from "../contract/policies.js";
import { useEngine } from "../engine.js";
import { invalidOption } from "../support/checks.js";
import { watchChanges } from "../support/watching.js";
import type { HandleOrClass } from "../types/handles.js";
import { singletonBehind } from "./handles.js";

/** For each singleton that is watched, what looks at it for each of its listeners. */
const lookers = /* @__PURE__ */ new Map<Slot, Set<() => void>>();

function onChange(slot?: Slot): void {
  for (const looks of slot ? [lookers.get(slot)] : lookers.values()) {
    for (const look of looks ?? []) look();
  }
}

function subscribe({ watchers }: Engine, slot: Slot, look: () => void): () => void {
  const looks = lookers.get(slot) ?? new Set();
  lookers.set(slot, looks.add(look));
  watchers.add(onChange);
  return () => {
    if (looks.delete(look) && !looks.size) lookers.delete(slot);
    if (!lookers.size) watchers.delete(onChange);
  };
}

/**
 * Calls `listener` after the handle's `state`, or what its `peek()` gives, has changed: by the end of
 * the microtasks, and perhaps once for several changes. It creates and pins nothing. Returns the
 * function that stops it.
 */
export function watch(handle: HandleOrClass, listener: () => unknown): () => void {
  const engine = useEngine("watch()", 2);
  const { slot } = singletonBehind(handle, "watch()");
  if (typeof listener !== "function") {
    throw invalidOption(slot.name, "the listener of watch()", "a function", listener);
  }
  return watchChanges(
    () => engine.look(slot).operations,
    (look) => subscribe(engine, slot, look),
    () => engine.untracked(listener),
  );
}
