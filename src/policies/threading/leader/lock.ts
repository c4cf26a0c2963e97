/** Gets the advisory lock, sits out the grace period, and keeps the lock with heartbeats. */
import type { Bid, Lock } from "../election.js";
import { createClient } from "./driver.js";
import type { Settings } from "./options.js";
import { Session } from "./session.js";

/** Resolves once a new session has held the lock for `graceMs`. */
export async function win({ slot, signal, entered, lost }: Bid, settings: Settings): Promise<Lock> {
  const client = await createClient(slot.name, settings.connection);
  signal.throwIfAborted();
  const session = new Session(client, slot.name, settings);
  const stop = () => session.fail(signal.reason);
  signal.addEventListener("abort", stop);
  try {
    await session.open();
    entered(session);
    while (!session.holdsLock) await session.beatAfter(settings.heartbeatMs);
    const graceEndsAt = performance.now() + settings.graceMs;
    const token = await session.takeToken();
    await sitOutGrace(session, graceEndsAt, settings);
    keepBeating(session, settings).catch(lost);
    return { token, link: session, release: () => session.close() };
  } catch (error) {
    await session.close();
    throw error;
  } finally {
    signal.removeEventListener("abort", stop);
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

async function keepBeating(session: Session, { heartbeatMs }: Settings): Promise<never> {
  for (;;) await session.beatAfter(heartbeatMs);
}
