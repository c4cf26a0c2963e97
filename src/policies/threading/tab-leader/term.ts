/** Ties one instance to the lock: created under it, disposed before its release or upon its loss. */
import { SingletonError } from "../../../core/contract/errors.js";
import type { Provision, Slot } from "../../../core/contract/policies.js";
import { after } from "../../../platform/timers.js";
import { candidacyOf, markEntered, standAgain, type Term } from "../candidacy.js";
import { type HeldLock, takeLock } from "./lock.js";

const firstPauseMs = 100;
const longestPauseMs = 5000;

export async function lead(
  build: () => Promise<Provision>,
  slot: Slot,
  term: Term,
  stopWaiting: AbortSignal,
): Promise<Provision> {
  const candidacy = candidacyOf(slot);
  const lock = await elect(slot, term, stopWaiting).catch((error) => {
    candidacy.setbacks = 0;
    throw error;
  });
  lock.stolen.then(() => stepDown(slot, term));
  let provision: Provision;
  try {
    provision = await build();
  } catch (error) {
    await lock.release();
    throw error;
  }
  if (!term.signal.aborted) candidacy.setbacks = 0;
  return {
    ...provision,
    async dispose() {
      try {
        await provision.dispose?.();
      } finally {
        await lock.release();
      }
    },
  };
}

/** After a setback it pauses first, so that a tab whose `create` always fails does not spin. */
async function elect(slot: Slot, term: Term, stopWaiting: AbortSignal): Promise<HeldLock> {
  const { setbacks } = candidacyOf(slot);
  if (setbacks)
    await pause(Math.min(firstPauseMs * 2 ** (setbacks - 1), longestPauseMs), stopWaiting);
  stopWaiting.throwIfAborted();
  const lock = await takeLock(slot.name, stopWaiting, () => markEntered(slot, term));
  if (!stopWaiting.aborted) return lock;
  await lock.release();
  throw stopWaiting.reason;
}

/** Resolves after `ms`, or as soon as `signal` has aborted. */
function pause(ms: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const wake = () => {
      cancel();
      signal.removeEventListener("abort", wake);
      resolve();
    };
    const cancel = after(signal.aborted ? 0 : ms, wake);
    signal.addEventListener("abort", wake);
  });
}

function stepDown(slot: Slot, term: Term): void {
  const candidacy = candidacyOf(slot);
  // Otherwise a teardown has this term already, or has given up on it.
  if (candidacy.term === term && (slot.state === "active" || slot.state === "creating")) {
    const { withdrawals } = candidacy;
    // A creation has no instance to listen on, and needs none: its requests get the next one.
    slot.onDispose(() => standAgain(slot, withdrawals));
    slot.reset();
  }
  const detail =
    "lost the lead, because other code stole its Web Lock. Leave that lock to tabLeader.";
  slot.report(new SingletonError("UNREACHABLE", slot.name, detail));
}
