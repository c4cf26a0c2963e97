/** Ties one instance to the lock: created under it, disposed before its release or upon its loss. */
import { SingletonError } from "../../../contract/errors.js";
import type { Provision, Slot } from "../../../contract/policies.js";
import { candidacyOf, markEntered, pause, standAgain, type Term } from "../candidacy.js";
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
    if (stopWaiting.aborted) candidacy.setbacks = 0;
    // The browser keeps refusing a tab that stands again by itself.
    else if (candidacy.setbacks) candidacy.setbacks++;
    throw error;
  });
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

/** After a setback it pauses first, so that a tab that always fails does not spin. */
async function elect(slot: Slot, term: Term, stopWaiting: AbortSignal): Promise<HeldLock> {
  const candidacy = candidacyOf(slot);
  // The first instance that dies at birth is rebuilt at once, as under any other policy.
  const setbacks = Math.max(candidacy.setbacks, candidacy.shortLives - 1);
  if (setbacks)
    await pause(Math.min(firstPauseMs * 2 ** (setbacks - 1), longestPauseMs), stopWaiting);
  const lock = await takeLock(slot.name, stopWaiting, {
    queued: () => markEntered(slot, term),
    lost: (stolen) => stepDown(slot, term, stolen),
  });
  if (!stopWaiting.aborted) return lock;
  await lock.release();
  throw stopWaiting.reason;
}

function stepDown(slot: Slot, term: Term, stolen: boolean): void {
  const candidacy = candidacyOf(slot);
  // If it is not the newest, teardown has given up on it, and the slot has gone on to another.
  const current = candidacy.term === term;
  if (current && (slot.state === "active" || slot.state === "creating")) {
    const { withdrawals } = candidacy;
    // A creation has no instance to listen on, and needs none: its requests get the next one.
    slot.onDispose(() => standAgain(slot, withdrawals));
  }
  // Also if a teardown has it already: until its turn there, it would go on taking work.
  if (current) slot.reset();
  if (!stolen) return;
  const detail =
    "lost the lead, because other code stole its Web Lock. Leave that lock to tabLeader.";
  slot.report(new SingletonError("UNREACHABLE", slot.name, detail));
}
