import { SingletonError } from "../../core/contract/errors.js";
import type { Slot, ThreadingPolicy } from "../../core/contract/policies.js";
import type { Lease, LeaseOptions } from "../../core/contract/types.js";
import { limitWait, makeLease, useLease } from "../../support/leases.js";
import { Holds } from "./holds.js";
import { Lock, type Turn } from "./lock.js";
import { createMethodView, type MethodView, thenView } from "./method-view.js";

const defaultLockTimeoutMs = 30_000;

type Members = Record<string, unknown> | undefined;

const holdsOf = (slot: Slot) =>
  slot.memo("policy-singleton.exclusive.holds", () => new Holds(slot));

/** The singleton's lock. A lease that teardown gave up on does not block the next instance. */
function lockOf(slot: Slot): Lock {
  const state = slot.memo("policy-singleton.exclusive.lock", () => ({
    lock: new Lock(),
    breaks: false,
  }));
  if (state.breaks) return state.lock;
  state.breaks = slot.onDispose(() => {
    state.breaks = false;
    const detail = "was disposed while this call waited for its lock. Release leases sooner.";
    state.lock.break(() => new SingletonError("DEAD_REFERENCE", slot.name, detail));
  });
  return state.lock;
}

async function acquire(
  slot: Slot,
  options?: LeaseOptions,
  borrowed?: Lease<unknown>,
): Promise<Lease<unknown>> {
  // The lease comes first, so that a teardown lets all who are already in line have their turn.
  const startedAt = performance.now();
  const lease = await (borrowed ?? slot.acquire(options));
  const lock = lockOf(slot);
  const timeoutMs = options?.timeoutMs ?? defaultLockTimeoutMs;
  const spentMs = options?.timeoutMs === undefined ? 0 : performance.now() - startedAt;

  return new Promise((resolve, reject) => {
    let granted = false;
    let stopWaiting: (() => void) | undefined;
    const release = () => {
      lock.leave(turn);
      lease.release();
    };
    const turn: Turn = {
      grant() {
        granted = true;
        stopWaiting?.();
        resolve(makeLease(lease.value, release));
      },
      refuse(error) {
        stopWaiting?.();
        release();
        reject(error);
      },
    };
    const signal = options?.signal;
    if (signal?.aborted) return turn.refuse(signal.reason);
    lock.enter(turn);
    if (granted) return;
    const remedy =
      "Its lock is held, and is not re-entrant: under a lease, use the lease's value. Otherwise release it sooner, or raise timeoutMs.";
    stopWaiting = limitWait(slot.name, { signal, timeoutMs }, turn.refuse, remedy, spentMs);
  });
}

function createView(slot: Slot): object {
  const call = async (method: string, args: unknown[]) =>
    useLease(await acquire(slot, undefined, holdsOf(slot).borrow()), (instance) => {
      const member = (instance as Members)?.[method];
      if (typeof member === "function") return member.apply(instance, args);
      const detail = `has no method "${method}". Read other members under a lease, with with().`;
      throw new SingletonError("CONFIGURATION", slot.name, detail);
    });
  return createMethodView(call, (method) => {
    const instance = slot.peek() as Members;
    return instance === undefined || typeof instance?.[method] === "function";
  });
}

export const exclusive: ThreadingPolicy<true, MethodView> = {
  axis: "threading",
  name: "exclusive",
  waits: true,
  follows: true,
  wrap(slot) {
    const view = () => slot.memo("policy-singleton.exclusive.view", () => createView(slot));
    return {
      get: () => thenView(slot, slot.get(), view),
      create: (...args) => thenView(slot, slot.create(...args), view),
      keepAlive: () => makeLease(undefined, holdsOf(slot).add(slot.keepAlive())),
      peek: () => (slot.hasInstance ? view() : undefined),
      acquire: (options) => acquire(slot, options),
    };
  },
};
