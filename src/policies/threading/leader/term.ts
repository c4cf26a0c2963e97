/** Ties one instance to the lock: created under it, disposed before its release or upon its loss. */
import type { PolicyContext, Provision, Slot } from "../../../contract/policies.js";
import { candidacyOf, serveTerm, standAgain, type Term } from "../candidacy.js";
import { msSince } from "../moment.js";
import { beginStanding, type Standing } from "../standing.js";
import { elect } from "./election.js";
import type { Settings } from "./options.js";
import type { Session } from "./session.js";

/** The policy's `provide`. */
export function provideAsLeader(
  build: () => Promise<Provision>,
  slot: Slot,
  context: PolicyContext,
  settings: Settings,
): Promise<Provision> {
  return serveTerm(slot, context, async (term) => {
    const standing = beginStanding(slot);
    const signal = context.stopWaiting ?? context.signal;
    const session = await elect(slot, term, standing, signal, settings).catch((error) => {
      standing.role = "idle";
      candidacyOf(slot).setbacks = 0;
      throw error;
    });
    return lead(build, slot, term, standing, session, settings);
  });
}

async function lead(
  build: () => Promise<Provision>,
  slot: Slot,
  term: Term,
  standing: Standing,
  session: Session,
  settings: Settings,
): Promise<Provision> {
  const candidacy = candidacyOf(slot);
  let phase: "creating" | "leading" | "disposing" | "over" = "creating";

  const release = () => {
    phase = "over";
    standing.role = "idle";
    return session.close();
  };

  const stepDown = async (error: unknown) => {
    if (phase === "over" || standing.deposed) return;
    standing.deposed = true;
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
        const leftMs = Math.max(0, Math.floor(settings.stepDownMs - msSince(session.confirmedAt)));
        // Leases and dependents get half of what is left, so that some is left for the disposer.
        return phase === "leading" ? Math.floor(leftMs / 2) : leftMs;
      });
    slot.report(error);
    await disposed;
    standing.role = "idle";
    session.cut();
  };

  keepBeating(session, settings).catch(stepDown);
  // A create or disposer that never ends keeps the lock, but not the process.
  term.signal.addEventListener("abort", () => session.unref());

  let provision: Provision;
  try {
    standing.role = "leader";
    provision = await build();
  } catch (error) {
    await release();
    throw error;
  }
  phase = "leading";
  if (!term.signal.aborted) candidacy.setbacks = 0;
  return {
    value: provision.value,
    expired() {
      if (!session.isOverdue()) return provision.expired?.() ?? false;
      // At once: a mere invalidation would have no deadline, and would spare some dependents.
      stepDown(session.error);
      return true;
    },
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
