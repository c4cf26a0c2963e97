/** An instance's way in. */
import type { Provision } from "../contract/policies.js";
import { isNativePromise } from "../platform/probe.js";
import { Context } from "./context.js";
import { needs, needsAsync, report } from "./errors.js";
import { drainSoon } from "./queue.js";
import { type Call, changed, controllerOf, type Holder, keep, type Life } from "./records.js";
import { abandon, close, finish, give, review } from "./teardown.js";
import { runAs, runDisposer, shield, toProvision } from "./user-code.js";

/** Begins a creation, for which `call` waits. A synchronous one has ended when this returns. */
export function open(holder: Holder, args = holder.kept, call?: Call): Life {
  const { definition } = holder;
  const { create, threading } = definition;
  const life: Life = {
    holder,
    definition,
    given: args,
    phase: "creating",
    waiters: threading.waits ? new Set(call && [call]) : undefined,
    provision: undefined,
    exposed: undefined,
    leaseCount: 0,
    isPinned: false,
  };
  const context = new Context(life);
  const build = () => runAs(life, () => (args ? create(context, ...args) : create(context)));
  try {
    holder.life = life;
    changed(holder);
    if (threading.waits) {
      buildLater(life, build).then(
        (provision) => settle(life, provision, context),
        (error) => fail(life, error),
      );
      return life;
    }
    settle(life, buildNow(life, build()), context);
  } catch (error) {
    fail(life, error);
    throw life.abandoned ?? error;
  }
  if (life.abandoned) throw life.abandoned;
  return life;
}

function buildNow(life: Life, value: unknown): Provision {
  if (isNativePromise(value)) {
    value.then((late) => runDisposer(life, toProvision(life, late)), report);
    throw needsAsync(life.holder);
  }
  const provision = toProvision(life, value);
  if (!life.spoilt || life.abandoned) return provision;
  // The caller cannot wait for the disposer, so the next creation does.
  const leftOver: Life = { ...life, phase: "over", ended: undefined, end: undefined };
  life.holder.leftOver = leftOver;
  runDisposer(leftOver, provision, () => finish(leftOver));
  throw life.spoilt;
}

function buildLater(life: Life, build: () => unknown): Promise<Provision> {
  const { holder } = life;
  const { threading } = life.definition;
  const buildOnce = async () => {
    if (life.abandoned) throw life.abandoned;
    // A get() from the user's code below is a cycle, and must not be given the pending promise.
    holder.answer = undefined;
    // Awaited also if it throws at once, so that the calls of this moment share the failure.
    let result: unknown;
    try {
      result = build();
    } catch (error) {
      result = Promise.reject(error);
    }
    const provision = toProvision(life, await result);
    if (!life.spoilt || life.abandoned) return provision;
    holder.answer = undefined;
    await new Promise<void>((done) => runDisposer(life, provision, done));
    throw life.spoilt;
  };
  const provide = async ({ signal }: AbortController) => {
    const waiting = { signal, stopWaiting: signal };
    const provision = await threading.provide?.(buildOnce, holder.slot, waiting);
    if (provision) return provision;
    throw needs(holder, "an object from provide()");
  };
  return threading.provide ? provide(controllerOf(life)) : buildOnce();
}

/** Gives the new instance to those who waited. One that is refused goes through its disposer. */
function settle(life: Life, provision: Provision, context: Context): void {
  const { holder } = life;
  const { lifetime, access } = life.definition;
  try {
    if (!life.abandoned && lifetime.onCreate)
      shield(() => lifetime.onCreate?.(holder.slot, context, provision.value));
    if (!life.abandoned && life.spoilt) throw life.spoilt;
    life.exposed = access.expose(provision.value as never, holder.slot);
    if (provision.expired?.()) close(life, "retry");
  } catch (error) {
    abandon(life, error);
  }
  const { waiters } = life;
  life.waiters = undefined;
  life.provision = provision;
  life.phase = "live";
  if (!life.abandoned) {
    holder.isDestroyed = false;
    keep(holder, life.given ?? holder.kept);
  }
  // The pending promise stays the answer, unless the instance has to be asked about at each use.
  changed(holder, provision.expired ? undefined : holder.answer);
  if (waiters) for (const call of waiters) call.resolve(give(life, call.purpose));
  if (life.isClosing || life.isDeserted) review(life);
  // A moment later, so that the callers see the instance before a queued recreate takes it.
  drainSoon(holder);
}

/** Tells the creation's callers, or else stderr. The echo of its own abort is no news. */
function fail(life: Life, error: unknown): void {
  const { waiters, abandoned, mishaps } = life;
  if (abandoned) {
    if (error !== abandoned && (error as Error)?.name !== "AbortError") report(error);
  } else if (mishaps) mishaps.unshift(error);
  else if (waiters?.size === 0) report(error);
  for (const call of waiters ?? []) call.reject(error);
  finish(life);
}
