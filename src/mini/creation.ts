/** An instance's way in. */
import type { Provision } from "../contract/policies.js";
import { probe } from "../platform/probe.js";
import { Context } from "./context.js";
import { refusal, report } from "./errors.js";
import { drainSoon } from "./queue.js";
import { changed, controllerOf, type Holder, keep, type Origin } from "./records.js";
import { abandon, dispose, finish, give, review } from "./teardown.js";
import { runAs, runDisposer, shield, toProvision } from "./user-code.js";

/** Begins a creation. A synchronous one has ended when this returns. */
export function open(holder: Holder, args = holder.kept): void {
  const origin = new Context(holder);
  const { create } = holder.newest;
  holder.maker = holder.newest;
  const build = () => runAs(holder, () => (args ? create(origin, ...args) : create(origin)));
  holder.stage = "creating";
  holder.origin = origin;
  holder.given = args;
  holder.holdCount = 1;
  holder.isPinned = holder.isDeserted = false;
  changed(holder);
  (holder.newest.threading.waits ? createLater : createNow)(holder, origin, build);
}

type Build = () => unknown;

function createNow(holder: Holder, origin: Origin, build: Build): void {
  try {
    const value = build();
    if (value instanceof Promise || probe(value, Symbol.toStringTag) === "Promise") {
      (value as Promise<unknown>)
        .then((late) => toProvision(holder, origin, late).dispose?.())
        .catch(report);
      throw refusal(holder, "async");
    }
    const provision = toProvision(holder, origin, value);
    if (origin.spoilt && !origin.abandoned) {
      // The caller cannot wait for the disposer, so the next creation does.
      dispose(holder, provision);
      throw origin.spoilt;
    }
    settle(holder, origin, provision);
  } catch (error) {
    fail(holder, origin, error);
    throw origin.abandoned ?? error;
  }
  if (origin.abandoned) {
    review(holder);
    throw origin.abandoned;
  }
}

function createLater(holder: Holder, origin: Origin, build: Build): void {
  const { threading } = holder.maker;
  const buildOnce = async () => {
    if (origin.abandoned) throw origin.abandoned;
    let result: unknown;
    try {
      result = build();
    } catch (error) {
      // As late as in the main entry, so that the calls of this moment share the failure.
      result = Promise.reject(error);
    }
    const provision = toProvision(holder, origin, await result);
    if (origin.spoilt && !origin.abandoned) {
      await new Promise<void>((done) => runDisposer(holder, provision, done));
      throw origin.spoilt;
    }
    return provision;
  };
  const provide = async ({ signal }: AbortController) => {
    const provision = await threading.provide?.(buildOnce, holder, { signal, stopWaiting: signal });
    if (provision) return provision;
    throw refusal(holder, "provide");
  };
  (threading.provide ? provide(controllerOf(origin)) : buildOnce()).then(
    (provision) => {
      settle(holder, origin, provision);
      for (const call of holder.waiters) call.fulfil(give(holder, call.purpose));
      const { isDeserted } = holder;
      if (isDeserted || holder.stage === "destroying") review(holder);
      // If that has begun the next creation, the same holds for it.
      holder.isDeserted ||= isDeserted;
      // A moment later, so that the callers see the instance before a queued recreate takes it.
      drainSoon(holder);
    },
    (error) => fail(holder, origin, error),
  );
}

/** Makes the result the instance. One that is refused leaves as an abandoned one does. */
function settle(holder: Holder, origin: Origin, provision: Provision): void {
  const { lifetime, access } = holder.maker;
  try {
    if (lifetime.onCreate && !origin.abandoned)
      shield(() => lifetime.onCreate?.(holder, origin as never, provision.value));
    if (origin.spoilt && !origin.abandoned) throw origin.spoilt;
    holder.exposed = access.expose(provision.value as never, holder);
    if (provision.expired?.()) abandon(holder, true);
  } catch (error) {
    passOn(holder, origin, error);
    abandon(holder, false, error);
  }
  holder.provision = provision;
  holder.holdCount = 0;
  if (holder.stage === "creating") holder.stage = "active";
  if (!origin.abandoned) {
    holder.atRest = "virgin";
    keep(holder, holder.given);
  }
  // The pending promise stays the answer.
  changed(holder, holder.answer);
}

/** Tells the `destroy()` that made the instance, or with no caller stderr. The echo of an abort is no news. */
function passOn(holder: Holder, origin: Origin, error: unknown): void {
  if (origin.abandoned) {
    if (error !== origin.abandoned && (error as Error)?.name !== "AbortError") report(error);
  } else if (holder.creationFailures) holder.creationFailures.push(error);
  else if (holder.maker.threading.waits && !holder.waiters.size) report(error);
}

function fail(holder: Holder, origin: Origin, error: unknown): void {
  passOn(holder, origin, error);
  for (const call of holder.waiters) call.refuse(error);
  holder.holdCount = 0;
  finish(holder);
}
