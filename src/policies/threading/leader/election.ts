/** Gets the lock, through any outage, and sits out the grace period. */
import type { Slot } from "../../../contract/policies.js";
import { candidacyOf, markEntered, pause, type Term } from "../candidacy.js";
import type { Standing } from "../standing.js";
import { createClient } from "./driver.js";
import { isEviction } from "./errors.js";
import type { Settings } from "./options.js";
import { Session } from "./session.js";

/**
 * Resolves to a session that has held the lock for `graceMs`. Rejects when `signal` aborts, or if
 * the very first contact with the server fails: then the connection itself may be wrong.
 */
export async function elect(
  slot: Slot,
  term: Term,
  standing: Standing,
  signal: AbortSignal,
  settings: Settings,
): Promise<Session> {
  const { setbacks } = candidacyOf(slot);
  for (let failures = setbacks; ; failures++) {
    if (failures) await pause(backoffMs(failures, settings), signal);
    let session: Session | undefined;
    const stop = () => {
      standing.role = "idle";
      session?.fail(signal.reason);
    };
    signal.addEventListener("abort", stop);
    try {
      const client = await createClient(slot.name, settings.connection);
      signal.throwIfAborted();
      session = new Session(client, slot.name, settings);
      await session.open();
      failures = 0;
      standing.role = "standby";
      standing.session = session;
      markEntered(slot, term);
      while (!session.holdsLock) await session.beatAfter(settings.heartbeatMs);
      const graceEndsAt = performance.now() + settings.graceMs;
      standing.token = await session.takeToken();
      await sitOutGrace(session, graceEndsAt, settings);
      return session;
    } catch (error) {
      if (!signal.aborted) standing.role = "unreachable";
      await session?.close();
      signal.throwIfAborted();
      if (!term.entered && !setbacks && !isEviction(error)) throw error;
      slot.report(error);
    } finally {
      signal.removeEventListener("abort", stop);
    }
  }
}

/**
 * The last holder may not know yet that it has lost the lock, and after a server restart nothing
 * shows that there was one. So every winner waits, and then makes sure that it still has the lock.
 */
async function sitOutGrace(
  session: Session,
  endsAt: number,
  { heartbeatMs }: Settings,
): Promise<void> {
  while (session.confirmedAt.monotonic < endsAt) {
    await session.beatAfter(Math.max(1, Math.min(heartbeatMs, endsAt - performance.now())));
  }
}

/** From two heartbeats, in which every standby has had a try, doubling up to the grace period. */
function backoffMs(failures: number, { heartbeatMs, graceMs }: Settings): number {
  return Math.min(heartbeatMs * 2 ** failures, graceMs) * (1 + Math.random() / 4);
}
