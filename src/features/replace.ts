import type { Dependency } from "../types/options.js";
import { singletonBehind } from "./handles.js";

/**
 * Says that the instance is broken, so that it is never given out again. The next use creates
 * another, and an eager singleton is rebuilt at once. With `instance`, this does nothing unless that
 * is still the current one, so many callers that saw the same failure cause one creation.
 */
export function invalidate(handle: Dependency, instance?: unknown): void {
  singletonBehind(handle, "invalidate()").operations.invalidate?.(instance);
}

/**
 * Makes the next instance now, although the current one still works. Overlapping calls share one
 * creation. Resolves when the new instance is current, and rejects if `create` fails.
 */
export function refresh(handle: Dependency): Promise<void> {
  try {
    return singletonBehind(handle, "refresh()").operations.refresh?.() as Promise<void>;
  } catch (error) {
    return Promise.reject(error);
  }
}
