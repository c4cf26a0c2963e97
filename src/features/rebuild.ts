/** Rebuilds the eager singletons that lose their instance between `start()` and shutdown. */
import type { Engine, Startup } from "../contract/engine.js";
import type { Slot } from "../contract/policies.js";
import { after } from "../platform/timers.js";
import { backoffMs, diedAtBirth } from "../support/backoff.js";

const longestPauseMs = 30_000;

interface Backoff {
  /** How many rebuilds in a row have failed, or died at birth. */
  setbacks: number;
  builtAt: number;
}

export function newStartup(engine: Engine): Startup {
  const backoffs = new WeakMap<Slot, Backoff>();
  /** These keep the process running, as the instance itself probably would have. */
  const pauses = new Map<Slot, () => void>();

  async function build(slot: Slot, backoff: Backoff): Promise<void> {
    const { operations, eager, settings } = engine.look(slot);
    if (startup.stopped || !eager) return;
    try {
      backoff.builtAt = performance.now();
      const result = operations.start();
      // A synchronous instance may happen to be thenable.
      if (settings.threading.waits) await result;
      backoff.builtAt = performance.now();
    } catch (error) {
      // Trying again cannot bring back what was destroyed, be it this one or a dependency.
      if (!engine.report(slot, error) && slot.state !== "destroyed") pause(slot, backoff);
    }
  }

  function pause(slot: Slot, backoff: Backoff): void {
    if (startup.stopped || pauses.has(slot)) return;
    const ms = backoffMs(++backoff.setbacks, longestPauseMs);
    const resume = () => {
      pauses.delete(slot);
      build(slot, backoff);
    };
    pauses.set(slot, after(ms, resume));
  }

  const startup: Startup = {
    stopped: false,
    rebuild(slot, broken) {
      // An overlapping refresh has its next instance already.
      if (slot.hasInstance || pauses.has(slot)) return;
      const backoff = backoffs.get(slot) ?? { setbacks: 0, builtAt: -Infinity };
      backoffs.set(slot, backoff);
      if (broken && diedAtBirth(backoff.builtAt)) return pause(slot, backoff);
      backoff.setbacks = 0;
      build(slot, backoff);
    },
    cancel(slot) {
      pauses.get(slot)?.();
      pauses.delete(slot);
    },
    stop() {
      startup.stopped = true;
      for (const cancel of pauses.values()) cancel();
    },
  };
  return startup;
}
