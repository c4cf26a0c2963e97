/** Keeps signals, listeners and idle hooks from running the user's code amid a change of state. */

let changing = false;
const notices: (() => void)[] = [];
/** These may dispose instances, so they come when everyone has heard of the change. */
const hooks: (() => void)[] = [];

/** Runs `code` now, or else when the change under way is complete. */
export function tell(code: () => void, isHook?: boolean): void {
  if (changing) (isHook ? hooks : notices).push(code);
  else code();
}

/** Makes a change of state, which must itself run no `create` and no disposer. */
export function atomically(change: () => void): void {
  const isNested = changing;
  changing = true;
  try {
    change();
  } finally {
    changing = isNested;
    if (!changing && notices.length + hooks.length) {
      for (const code of [...notices.splice(0), ...hooks.splice(0)]) code();
    }
  }
}
