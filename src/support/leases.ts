/** Makes, uses and waits for leases. */
import { SingletonError } from "../contract/errors.js";
import type { Lease, LeaseOptions } from "../contract/types.js";
import { disposeSymbol } from "../platform/host.js";
import { after } from "../platform/timers.js";

export function makeLease<T>(value: T, release: () => void): Lease<T> {
  return { value, release, [disposeSymbol()]: release } as Lease<T>;
}

export type Held = Pick<Lease<unknown>, "value" | "release">;

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === "function";
}

/** Runs `use` on the lease's value, and releases the lease when the result has settled. */
export function useLease(lease: Held, use: (instance: unknown) => unknown): unknown {
  let pending: Promise<unknown> | undefined;
  try {
    const result = use(lease.value);
    if (!isThenable(result)) return result;
    const releaseAfter = async () => {
      try {
        return await result;
      } finally {
        lease.release();
      }
    };
    pending = releaseAfter();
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
