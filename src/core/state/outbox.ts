/** Keeps signals, listeners and idle hooks from running the user's code amid a change of state. */

let changing = false;
const notices = /* @__PURE__ */ new Set<() => void>();
/** These may dispose instances, so they come when everyone has heard of the change. */
const hooks: (() => void)[] = [];

/** Runs `code` now, or else when the change under way is complete. */
export function tell(code: () => void, isHook?: boolean): void {
  if (!changing) code();
  else if (isHook) hooks.push(code);
  else notices.add(code);
}

/**
 * Gives the notices that are still waiting. Call it before an instance is begun or ended: a listener
 * may be asking for that, while the others have yet to hear of the change.
 */
export function sendNotices(): void {
  if (changing || !notices.size) return;
  for (const notice of notices) {
    notices.delete(notice);
    notice();
  }
}

/** Makes a change of state, which must itself run no `create` and no disposer. */
export function atomically(change: () => void): void {
  const isNested = changing;
  changing = true;
  try {
    change();
  } finally {
    changing = isNested;
    if (!changing && notices.size + hooks.length) {
      const due = hooks.splice(0);
      sendNotices();
      for (const hook of due) hook();
    }
  }
}
