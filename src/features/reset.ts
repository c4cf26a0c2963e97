/** Resets a registry, and does not hang in silence under a test's fake timers. */
import type { Engine, RegistryToken, Timer } from "../contract/engine.js";
import { SingletonError } from "../contract/errors.js";
import { afterRealTime, timersAreFake } from "../platform/real-time.js";
import { after } from "../platform/timers.js";

/** The usual limit of a teardown's wait. */
const shutdownLimitMs = 5000;

const remedy =
  "Fake timers are on, so no timer fires by itself: advance them, or go back to real timers before the reset.";

/** Ends by whichever clock comes first, the fake or the real. */
const byEitherClock: Timer = (ms, expire) => {
  const cancel = () => {
    cancelFake();
    cancelReal();
  };
  const cancelFake = after(ms, () => {
    cancel();
    expire();
  });
  const cancelReal = afterRealTime(ms, () => {
    cancel();
    expire(remedy);
  });
  return cancel;
};

/** Resolves to the failures. `label` names the call. */
export function resetRegistry(
  engine: Engine,
  registry: RegistryToken,
  label: string,
): Promise<SingletonError[]> {
  if (!timersAreFake()) return engine.resetAll(registry);
  return new Promise((resolve, reject) => {
    // Until it has a wait of its own, it can only be waiting for a shutdown, whose limits are fake.
    const cancel = afterRealTime(shutdownLimitMs, () => {
      const detail = `waited ${shutdownLimitMs} ms for a shutdown() that is under way. ${remedy}`;
      resolve([new SingletonError("TIMEOUT", label, detail)]);
    });
    const timer: Timer = (ms, expire) => {
      cancel();
      return byEitherClock(ms, expire);
    };
    engine.resetAll(registry, timer).finally(cancel).then(resolve, reject);
  });
}
