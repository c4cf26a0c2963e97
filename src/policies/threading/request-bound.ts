/**
 * On Cloudflare Workers a request's timers and I/O end with it, and nobody is told. So whoever
 * creates or disposes the instance shows with a timer that its request lives, and each request that
 * waits looks at that with a timer of its own. That timer also keeps the runtime from taking the
 * waiting request for one that hangs.
 */
import type { Slot, ThreadingPolicy } from "../../core/contract/policies.js";

const beatMs = 100;
const silenceMs = 1000;
const lookMs = 50;

/** After code that blocked, the timers of a living request are late too. They get time to run. */
const looksToBeSure = 3;

interface Pulse {
  /** The creation or disposal under way. */
  work?: { beatAt: number } | undefined;
  /** The last failure. Under `attempt.cooldown` callers must get the very same promise again. */
  failed?: { readonly answer: Promise<unknown>; readonly passedOn: Promise<unknown> };
}

const pulseOf = (slot: Slot) => slot.memo<Pulse>("policy-singleton.request-bound.1", () => ({}));

/** Runs `action`, and beats for as long as it takes and its request lives. */
async function beating<T>(slot: Slot, action: () => T): Promise<Awaited<T>> {
  const pulse = pulseOf(slot);
  const work = { beatAt: Date.now() };
  const timer = setInterval(() => {
    work.beatAt = Date.now();
  }, beatMs);
  pulse.work = work;
  try {
    return await action();
  } finally {
    clearInterval(timer);
    if (pulse.work === work) pulse.work = undefined;
  }
}

/** Passes on the slot's answer. Until that has come, takes over work whose request has ended. */
function watching<T>(slot: Slot, asked: T): T {
  const answer = asked as Promise<unknown>;
  const pulse = pulseOf(slot);
  if (pulse.failed?.answer === answer) return pulse.failed.passedOn as T;
  let silentLooks = 0;
  const timer = setInterval(() => {
    const { work } = pulse;
    silentLooks = work && Date.now() - work.beatAt > silenceMs ? silentLooks + 1 : 0;
    if (!work || silentLooks < looksToBeSure) return;
    // The other requests now wait for this one, and take over in turn if it ends too.
    work.beatAt = Date.now();
    slot.reset(0).then(() => {
      if (pulse.work === work) pulse.work = undefined;
    });
  }, lookMs);
  const creating = slot.state === "creating";
  const passedOn: Promise<unknown> = answer.then(
    (result) => {
      clearInterval(timer);
      return result;
    },
    (error) => {
      clearInterval(timer);
      pulse.failed = { answer, passedOn };
      // As in the core: teardown is no failure of a caller that warmed it up and never looked.
      const code = creating && error?.singleton === slot.name && error.code;
      if (code === "SHUT_DOWN" || code === "DEAD_REFERENCE") passedOn.catch(() => {});
      throw error;
    },
  );
  return passedOn as T;
}

/**
 * A threading policy for runtimes that end a request's pending work with it, such as Cloudflare
 * Workers. As under `threading.async`, concurrent requests share one creation. If the request that
 * is creating the instance ends, one that waits for it takes over within 2 s.
 */
export const requestBound: ThreadingPolicy & { readonly overlaps: false } = {
  axis: "threading",
  name: "requestBound",
  waits: true,
  overlaps: false,
  async provide(build, slot) {
    const provision = await beating(slot, build);
    const { dispose } = provision;
    return dispose ? { ...provision, dispose: () => beating(slot, dispose) } : provision;
  },
  wrap(slot) {
    const unlessReady = <T>(answer: T) =>
      slot.state === "active" ? answer : watching(slot, answer);
    return {
      get: () => unlessReady(slot.get()),
      start: () => unlessReady(slot.start()),
      acquire: (options) => unlessReady(slot.acquire(options)),
      create: (...args) => watching(slot, slot.create(...args)),
      refresh: () => watching(slot, slot.refresh?.() as Promise<void>),
    };
  },
};
