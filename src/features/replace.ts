import type { DeepReadonly } from "../policies/access/readonly.js";
import type { HandleOrClass, InstanceOf } from "../types/handles.js";
import { singletonBehind } from "./handles.js";

/** A `T` as a caller may have been given it. A class's type does not show its access policy. */
type Given<T> = T | DeepReadonly<T> | undefined;

/**
 * Says that the instance is broken, so that it is never given out again. The next use creates
 * another, and an eager singleton is rebuilt at once. With `instance`, this does nothing unless that
 * is still the current one, so many callers that saw the same failure cause one creation.
 */
export function invalidate<Target extends HandleOrClass>(
  handle: Target,
  instance?: NoInfer<Given<InstanceOf<Target, unknown>>>,
): void {
  singletonBehind(handle, "invalidate()").operations.invalidate?.(instance);
}

/**
 * Makes the next instance now, although the current one still works. Overlapping calls share one
 * creation. Resolves when the new instance is current, and rejects if `create` fails.
 */
export function refresh(handle: HandleOrClass): Promise<void> {
  try {
    return singletonBehind(handle, "refresh()").operations.refresh?.() as Promise<void>;
  } catch (error) {
    return Promise.reject(error);
  }
}
