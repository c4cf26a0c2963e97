/**
 * A page that is frozen, or kept in the back/forward cache, runs no code. The browser still lets it
 * hold a lock, and grants it one. Here such a page is "away".
 */

let away = false;
const listeners = /* @__PURE__ */ new Set<() => void>();

function hear({ type, persisted }: Event & { persisted?: boolean }): void {
  // A page that goes for good loses its locks anyway, and its last handlers may need the instance.
  if (persisted === false) return;
  const leaves = type === "pagehide" || type === "freeze";
  if (leaves === away) return;
  away = leaves;
  for (const listener of [...listeners]) if (listeners.delete(listener)) listener();
}

/** Begins to follow the page, if there is one. Calling it again adds nothing. */
export function watchPage(): void {
  // In the capture phase, since `freeze` and `resume` are fired at the document.
  for (const type of ["pagehide", "pageshow", "freeze", "resume"]) {
    (globalThis as Partial<EventTarget>).addEventListener?.(type, hear, true);
  }
}

export const isAway = () => away;

/** Calls `listener` once, within the event by which the page next leaves or returns. */
export function onPageChange(listener: () => void): () => void {
  listeners.add(listener);
  return () => listeners.delete(listener);
}
