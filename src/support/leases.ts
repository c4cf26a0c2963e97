/** Makes, uses and waits for leases. */
import { SingletonError } from "../core/contract/errors.js";
import type { Lease, LeaseOptions } from "../core/contract/types.js";
import { disposeSymbol } from "../platform/host.js";
import { after } from "../platform/timers.js";

export function makeLease<T>(value: T, release: () => void): Lease<T> {
  return { value, release, [disposeSymbol()]: release } as Lease<T>;
}

/** Runs `use` on the lease's value, and releases the lease when the result has settled. */
export function useLease(lease: Lease<unknown>, use: (instance: unknown) => unknown): unknown {
  let pending: Promise<unknown> | undefined;
  try {
    const result = use(lease.value);
    if (typeof (result as PromiseLike<unknown> | undefined)?.then !== "function") return result;
    pending = Promise.resolve(result).finally(lease.release);
    return pending;
  } finally {
    if (!pending) lease.release();
  }
}

/** Calls `giveUp` when the signal aborts or the time is over. Returns a function that cancels it. */
export function limitWait(
  singleton: string,
  { signal, timeoutMs = Infinity }: LeaseOptions,
  giveUp: (error: unknown) => void,
  remedy = "Raise timeoutMs.",
  spentMs = 0,
): () => void {
  const onAbort = () => giveUp(signal?.reason);
  const cancel = after(Math.max(0, timeoutMs - spentMs), () =>
    giveUp(new SingletonError("TIMEOUT", singleton, `gave no lease in ${timeoutMs} ms. ${remedy}`)),
  );
  signal?.addEventListener("abort", onAbort);
  return () => {
    cancel();
    signal?.removeEventListener("abort", onAbort);
  };
}
