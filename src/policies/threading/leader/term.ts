/** Ties one instance to the lock: created under it, disposed before its release or upon its loss. */
import type { Provision, Slot } from "../../../core/contract/policies.js";
import { candidacyOf, standAgain, type Term } from "../candidacy.js";
import { elect } from "./election.js";
import type { Settings } from "./options.js";
import type { Session } from "./session.js";

/** The policy's `provide`. */
export async function provideAsLeader(
  build: () => Promise<Provision>,
  slot: Slot,
  signal: AbortSignal,
  settings: Settings,
): Promise<Provision> {
  const candidacy = candidacyOf(slot);
  const term: Term = { signal, entered: false };
  candidacy.term = term;
  try {
    return await lead(build, slot, term, signal, settings);
  } catch (error) {
    if (!signal.aborted) {
      term.failure = { error };
      if (term.entered) candidacy.setbacks++;
    }
    throw error;
  }
}

async function lead(
  build: () => Promise<Provision>,
  slot: Slot,
  term: Term,
  signal: AbortSignal,
  settings: Settings,
): Promise<Provision> {
  const candidacy = candidacyOf(slot);
  const session = await elect(slot, term, signal, settings).catch((error) => {
    candidacy.setbacks = 0;
    throw error;
  });
  let phase: "creating" | "leading" | "disposing" | "over" = "creating";

  const release = () => {
    phase = "over";
    return session.close();
  };

  const stepDown = async (error: unknown) => {
    if (phase === "over") return;
    const deadline = session.confirmedAt + settings.stepDownMs;
    // If it is not the newest, teardown has given up on it, and the slot has gone on to another.
    const current = candidacy.term === term;
    if (current && (slot.state === "active" || slot.state === "creating")) {
      const { withdrawals } = candidacy;
      candidacy.setbacks++;
      // A creation has no instance to listen on, and needs none: its requests get the next one.
      slot.onDispose(() => standAgain(slot, withdrawals));
    }
    const disposed =
      current &&
      slot.reset(() => {
        const leftMs = Math.max(0, Math.floor(deadline - performance.now()));
        // Leases and dependents get half of what is left, so that some is left for the disposer.
        return phase === "leading" ? Math.floor(leftMs / 2) : leftMs;
      });
    slot.report(error);
    await disposed;
    session.cut();
  };

  keepBeating(session, settings).catch(stepDown);
  // A create or disposer that never ends keeps the lock, but not the process.
  signal.addEventListener("abort", () => session.unref());

  let provision: Provision;
  try {
    provision = await build();
  } catch (error) {
    await release();
    throw error;
  }
  phase = "leading";
  if (!signal.aborted) candidacy.setbacks = 0;
  return {
    value: provision.value,
    async dispose() {
      phase = "disposing";
      session.unref();
      try {
        await provision.dispose?.();
      } finally {
        await release();
      }
    },
  };
}

async function keepBeating(session: Session, { heartbeatMs }: Settings): Promise<never> {
  for (;;) await session.beatAfter(heartbeatMs);
}
