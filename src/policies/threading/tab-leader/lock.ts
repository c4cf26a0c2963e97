/** Waits for a singleton's Web Lock, and holds it. A page that is away does neither. */
import { SingletonError } from "../../../contract/errors.js";
import { webLocks } from "../../../platform/web-locks.js";
import { describeError } from "../../../support/describe.js";
import { isAway, onPageChange } from "./page.js";

export interface HeldLock {
  /** Resolves once the next in line can have it. */
  release(): Promise<void>;
}

export interface LockListener {
  /** It is in line. */
  queued(): void;
  /** It has lost the lock: to other code that stole it, or because the page is leaving. */
  lost(stolen: boolean): void;
}

/** Tabs may run different versions of the library, so this name never changes. */
const lockName = (singleton: string) => `policy-singleton:${singleton}`;

/** Rejects with the reason of `signal` if that aborts first. */
export async function takeLock(
  singleton: string,
  signal: AbortSignal,
  listener: LockListener,
): Promise<HeldLock> {
  for (;;) {
    signal.throwIfAborted();
    const wait = new AbortController();
    const end = () => wait.abort();
    signal.addEventListener("abort", end);
    const unlisten = onPageChange(end);
    try {
      if (!isAway()) return await request(singleton, wait.signal, listener);
      await new Promise((ended) => wait.signal.addEventListener("abort", ended));
    } catch (error) {
      if (!wait.signal.aborted) throw error;
    } finally {
      unlisten();
      signal.removeEventListener("abort", end);
    }
  }
}

/** One stay in the line, which `signal` ends. */
function request(
  singleton: string,
  signal: AbortSignal,
  { queued, lost }: LockListener,
): Promise<HeldLock> {
  return new Promise((resolve, reject) => {
    const locks = webLocks();
    if (!locks) throw noLocksError(singleton, "this runtime has none");
    const held = locks.request(lockName(singleton), { signal }, () => {
      // The grant was on its way already.
      if (signal.aborted) return reject(signal.reason);
      queued();
      return new Promise<void>((letGo) => {
        // It cannot wait for the disposer, which stands still with the page.
        const unlisten = onPageChange(() => {
          lost(false);
          letGo();
        });
        held.catch(() => {
          unlisten();
          lost(true);
        });
        resolve({
          async release() {
            unlisten();
            letGo();
            await held.catch(() => {});
          },
        });
      });
    });
    held.catch((cause) => reject(noLocksError(singleton, describeError(cause), cause)));
    // The browser answers in order, so by now it has the request. A refusal fails that too.
    locks.query().then(
      () => signal.aborted || queued(),
      () => {},
    );
  });
}

function noLocksError(singleton: string, why: string, cause?: unknown): SingletonError {
  const detail = `needs Web Locks (navigator.locks) for tabLeader: ${why.replace(/\.$/, "")}. Use it in a page or worker that is served over HTTPS or from localhost, and not in a sandboxed frame.`;
  return new SingletonError("CONFIGURATION", singleton, detail, cause ? { cause } : undefined);
}
