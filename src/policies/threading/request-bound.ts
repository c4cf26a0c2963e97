/**
 * On Cloudflare Workers a request's timers and I/O end with it, and nobody is told. So whoever
 * creates or disposes the instance shows with a timer that its request lives, and each request that
 * waits looks at that with a timer of its own. That timer also keeps the runtime from taking the
 * waiting request for one that hangs.
 */
import type { BuiltIn, Slot, ThreadingPolicy } from "../../contract/policies.js";
import { inOwnRequest } from "../../platform/own-request.js";

const beatMs = 100;
const silenceMs = 1000;
const lookMs = 50;

/** After code that blocked, the timers of a living request are late too. They get time to run. */
const looksToBeSure = 3;

/** A teardown that stands still for longer than its usual limit may have lost its timer. */
const stalledMs = 5500;

interface Pulse {
  /** Stands for the newest creation. */
  newest?: object;
  /** Its creation or disposal, while that is under way. */
  work?: { beatAt: number } | undefined;
  /** The last failure. Under `attempt.cooldown` callers must get the very same promise again. */
  failed?: { readonly answer: Promise<unknown>; readonly passedOn: Promise<unknown> };
}

const pulseOf = (slot: Slot) => slot.memo<Pulse>("policy-singleton.request-bound.1", () => ({}));

/** The singletons whose disposer is running. Any of them may hold up a request for another. */
const disposing = /* @__PURE__ */ new Set<Slot>();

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
    forget(slot, work);
  }
}

function forget(slot: Slot, work: Pulse["work"]): void {
  const pulse = pulseOf(slot);
  if (pulse.work !== work) return;
  pulse.work = undefined;
  disposing.delete(slot);
}

function isSilent(slot: Slot): boolean {
  const { work } = pulseOf(slot);
  return !!work && Date.now() - work.beatAt > silenceMs;
}

function takeOver(slot: Slot): void {
  const { work } = pulseOf(slot);
  // The other requests now wait for this one, and take over in turn if it ends too.
  if (work) work.beatAt = Date.now();
  slot.reset(0).then(() => forget(slot, work));
}

/** What one waiting request does every `lookMs`. */
function looker(slot: Slot): () => void {
  let silentLooks = 0;
  let stalledLooks = 0;
  return () => {
    const silent = [...new Set(disposing).add(slot)].filter(isSilent);
    silentLooks = silent.length ? silentLooks + 1 : 0;
    if (silentLooks >= looksToBeSure) {
      silentLooks = 0;
      silent.forEach(takeOver);
    }
    stalledLooks = slot.state === "destroying" && !pulseOf(slot).work ? stalledLooks + 1 : 0;
    // A second teardown has the usual limits, on a timer of this request.
    if (stalledLooks === stalledMs / lookMs) slot.reset();
  };
}

/** Passes on the slot's answer. Until that has come, takes over work whose request has ended. */
function watching<T>(slot: Slot, asked: T): T {
  const answer = asked as Promise<unknown>;
  const pulse = pulseOf(slot);
  if (pulse.failed?.answer === answer) return pulse.failed.passedOn as T;
  const timer = setInterval(looker(slot), lookMs);
  const creating = slot.state === "creating";
  const passedOn: Promise<unknown> = inOwnRequest(answer).then(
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
export const requestBound: BuiltIn<"requestBound", ThreadingPolicy & { readonly overlaps: false }> =
  {
    axis: "threading",
    name: "requestBound",
    waits: true,
    overlaps: false,
    async provide(build, slot, context) {
      const pulse = pulseOf(slot);
      pulse.newest = context;
      disposing.delete(slot);
      const provision = await beating(slot, build);
      const { dispose } = provision;
      if (!dispose) return provision;
      return {
        ...provision,
        dispose() {
          // Nobody waits for the late result of a creation that has been followed by another.
          if (pulse.newest !== context) return dispose();
          disposing.add(slot);
          return beating(slot, dispose);
        },
      };
    },
    wrap(slot) {
      const unlessReady = <T>(answer: T) =>
        slot.state === "active" ? answer : watching(slot, answer);
      return {
        get: () => unlessReady(slot.get()),
        start: () => unlessReady(slot.start()),
        acquire: (options) => unlessReady(slot.acquire(options)),
        create: (...args) => watching(slot, slot.create(...args)),
        destroy: (options) => inOwnRequest(slot.destroy(options)),
        refresh: () => watching(slot, slot.refresh?.() as Promise<void>),
      };
    },
  };
