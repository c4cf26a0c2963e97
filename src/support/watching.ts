import type { Operations } from "../contract/policies.js";

/**
 * Calls `listener` in a microtask after `state` or `peek()` has changed. `subscribe` is given what to
 * call whenever that may be so. Both it and this return what stops them.
 */
export function watchChanges(
  operations: () => Pick<Operations, "state" | "peek">,
  subscribe: (look: () => void) => () => void,
  listener: () => unknown,
): () => void {
  const read = (): unknown[] => [operations().state, operations().peek()];
  let seen = read();
  let isDue = false;
  const notify = () => {
    if (!isDue) return undefined;
    isDue = false;
    return listener();
  };
  const unsubscribe = subscribe(() => {
    const before = seen;
    seen = read();
    if (isDue || seen.every((each, index) => Object.is(each, before[index]))) return;
    isDue = true;
    Promise.resolve().then(notify).catch(console.error);
  });
  return () => {
    isDue = false;
    seen = [];
    unsubscribe();
  };
}
