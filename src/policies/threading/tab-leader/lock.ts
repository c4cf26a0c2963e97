/** Waits for a singleton's Web Lock, and holds it. */
import { SingletonError } from "../../../core/contract/errors.js";
import { webLocks } from "../../../platform/web-locks.js";
import { describeError } from "../../../support/describe.js";

export interface HeldLock {
  /** Resolves once the next in line can have it. */
  release(): Promise<void>;
  /** Resolves if other code steals the lock. */
  readonly stolen: Promise<void>;
}

/** Tabs may run different versions of the library, so this name never changes. */
const lockName = (singleton: string) => `policy-singleton:${singleton}`;

/** Rejects with the reason of `signal` if that aborts first. `onQueued` is called once in line. */
export function takeLock(
  singleton: string,
  signal: AbortSignal,
  onQueued: () => void,
): Promise<HeldLock> {
  return new Promise((resolve, reject) => {
    const locks = webLocks();
    if (!locks) throw noLocksError(singleton, "this runtime has none");
    const request = locks.request(lockName(singleton), { signal }, () => {
      onQueued();
      return new Promise<void>((letGo) => {
        resolve({
          async release() {
            letGo();
            await request.catch(() => {});
          },
          stolen: new Promise((stolen) => request.catch(() => stolen())),
        });
      });
    });
    request.catch((cause) =>
      reject(signal.aborted ? signal.reason : noLocksError(singleton, describeError(cause), cause)),
    );
    // The browser answers in order, so by now it has the request. A refusal fails that too.
    locks.query().then(
      () => signal.aborted || onQueued(),
      () => {},
    );
  });
}

function noLocksError(singleton: string, why: string, cause?: unknown): SingletonError {
  const detail = `needs Web Locks (navigator.locks) for tabLeader: ${why.replace(/\.$/, "")}. Use it in a page or worker that is served over HTTPS or from localhost, and not in a sandboxed frame.`;
  return new SingletonError("CONFIGURATION", singleton, detail, cause ? { cause } : undefined);
}
