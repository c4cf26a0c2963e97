/** Waits for a singleton's Web Lock, and holds it. A page that is away does neither. */
import { SingletonError } from "../../../contract/errors.js";
import { webLocks } from "../../../platform/web-locks.js";
import { describeError } from "../../../support/describe.js";
import type { Bid, Lock } from "../election.js";
import { isAway, onPageChange } from "./page.js";

/** Tabs may run different versions of the library, so this name never changes. */
const lockName = (singleton: string) => `policy-singleton:${singleton}`;

/** Rejects with the reason of `signal` if that aborts first. */
export async function takeLock(bid: Bid): Promise<Lock> {
  const { signal } = bid;
  for (;;) {
    signal.throwIfAborted();
    const wait = new AbortController();
    const end = () => wait.abort();
    signal.addEventListener("abort", end);
    const unlisten = onPageChange(end);
    try {
      if (!isAway()) return await request({ ...bid, signal: wait.signal });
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
function request({ slot: { name: singleton }, signal, entered, lost }: Bid): Promise<Lock> {
  return new Promise((resolve, reject) => {
    const locks = webLocks();
    if (!locks) throw noLocksError(singleton, "this runtime has none");
    const held = locks.request(lockName(singleton), { signal }, () => {
      // The grant was on its way already.
      if (signal.aborted) return reject(signal.reason);
      entered();
      return new Promise<void>((letGo) => {
        // It cannot wait for the disposer, which stands still with the page.
        const unlisten = onPageChange(() => {
          lost();
          letGo();
        });
        held.catch(() => {
          unlisten();
          lost(stolenError(singleton));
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
      () => signal.aborted || entered(),
      () => {},
    );
  });
}

function stolenError(singleton: string): SingletonError {
  const detail =
    "lost the lead, because other code stole its Web Lock. Leave that lock to tabLeader.";
  return new SingletonError("UNREACHABLE", singleton, detail);
}

function noLocksError(singleton: string, why: string, cause?: unknown): SingletonError {
  const detail = `needs Web Locks (navigator.locks) for tabLeader: ${why.replace(/\.$/, "")}. Use it in a page or worker that is served over HTTPS or from localhost, and not in a sandboxed frame.`;
  return new SingletonError("CONFIGURATION", singleton, detail, cause ? { cause } : undefined);
}
