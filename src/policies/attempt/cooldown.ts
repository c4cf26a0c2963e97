import { SingletonError } from "../../contract/errors.js";
import type { AttemptPolicy, BuiltIn, Provision, Slot } from "../../contract/policies.js";
import { after } from "../../platform/timers.js";
import { checkOptions } from "../../support/checks.js";
import { readPauses } from "./pauses.js";

/** The last failure of a singleton that has not succeeded since. */
interface Failure {
  readonly error: unknown;
  readonly epoch: number | undefined;
  readonly pauseMs: number;
  readonly endsAt: number;
  readonly releaseSlot: () => void;
  /** Whether a call has been let through since. So the tries of one creation count once. */
  over: boolean;
}

/** Whether this is how a teardown tells the singleton's creation to stop. */
function isTeardown(reason: unknown, slot: Slot): boolean {
  if (!(reason instanceof SingletonError) || reason.singleton !== slot.name) return false;
  return reason.code === "SHUT_DOWN" || reason.code === "DEAD_REFERENCE";
}

function withOwnState(delayMs: number, maxDelayMs: number): AttemptPolicy {
  // By slot, since one definition may serve many keys.
  const failures = new WeakMap<Slot, Failure>();

  function forget(slot: Slot): void {
    failures.get(slot)?.releaseSlot();
    failures.delete(slot);
  }

  function lastFailure(slot: Slot): Failure | undefined {
    if (failures.get(slot)?.epoch !== slot.epoch) forget(slot);
    return failures.get(slot);
  }

  function remember(slot: Slot, error: unknown): void {
    const last = lastFailure(slot);
    const pauseMs = last ? Math.min(last.pauseMs * (last.over ? 2 : 1), maxDelayMs) : delayMs;
    forget(slot);
    failures.set(slot, {
      error,
      epoch: slot.epoch,
      pauseMs,
      endsAt: performance.now() + pauseMs,
      // Nothing else keeps a key that has no instance. Past the pause, so that the next can double.
      releaseSlot: after(Math.min(pauseMs * 2, Number.MAX_VALUE), () => slot, false),
      over: false,
    });
  }

  return {
    axis: "attempt",
    name: "cooldown",
    settings: [delayMs, maxDelayMs],
    forDefinition: () => withOwnState(delayMs, maxDelayMs),
    beforeCreate(slot) {
      const last = lastFailure(slot);
      if (!last) return;
      if (performance.now() < last.endsAt) throw last.error;
      last.over = true;
    },
    run(next, slot, { signal, stopWaiting = signal }) {
      const { epoch } = slot;
      const count = (error: unknown) => epoch === slot.epoch && remember(slot, error);
      // A policy around this one, such as a timeout, may end the creation with an error of its own.
      // That is what the callers get, and so what has to be repeated.
      const onStop = () => isTeardown(stopWaiting.reason, slot) || count(stopWaiting.reason);
      stopWaiting.addEventListener("abort", onStop);
      const succeed = (provision: Provision) => {
        forget(slot);
        return provision;
      };
      const fail = (error: unknown): never => {
        const stopped = signal.aborted || (stopWaiting.aborted && error === stopWaiting.reason);
        if (!stopped) count(error);
        // A signal cannot have this as its reason, and would make one up.
        if (error === undefined) stopWaiting.removeEventListener("abort", onStop);
        throw error;
      };
      try {
        const outcome = next();
        return "then" in outcome ? outcome.then(succeed, fail) : succeed(outcome);
      } catch (error) {
        return fail(error);
      }
    },
  };
}

/** The policy that repeats a failure for a while, in place of another try. */
export function cooldown(
  options: {
    /** The first pause. Default: 1,000. */
    delayMs?: number | undefined;
    /** Where the doubling ends. Default: 30,000, or `delayMs` if that is more. */
    maxDelayMs?: number | undefined;
  } = {},
): BuiltIn<"cooldown", AttemptPolicy> {
  const label = "attempt.cooldown()";
  checkOptions(label, options, ["delayMs", "maxDelayMs"]);
  return withOwnState(...readPauses(label, options, 1000));
}
