/** Says whether a call may still be waiting, and whether a teardown may have run out of time. */
import {
  getting,
  has,
  isSuperseded,
  isWorking,
  longevityOf,
  mayBeLeftBehind,
  mayBePausing,
  overlaps,
  tearingDown,
  tries,
  usableInstance,
  using,
} from "./rules.js";

const isAwaited = (instance) => isWorking(instance) && !instance.timedOut;

/** Whether user code hangs, holds on, or awaits a teardown, which may be waiting for that code. */
export function userDelays({ present, subjects, openLeases }) {
  // Where no threading policy waited, a disposer is not followed past an await.
  const isUnseen = (each) => each.phase === "disposing" && !each.isFollowed && each.awaiting;
  // Nor is a try that goes on after it has timed out.
  const strays = (each) => each.tryTimedOut && each.phase === "creating" && each.awaiting;
  const delays = ({ hanging, awaiting }) =>
    hanging || (awaiting && (awaiting.do === "pause" || tearingDown.has(awaiting.do)));
  return (
    openLeases > 0 ||
    present.some(
      (instance) => isAwaited(instance) && [delays, isUnseen, strays].some((is) => is(instance)),
    ) ||
    subjects.some((each) => tries(each, "retry") && mayBePausing(each))
  );
}

/** Why the call should have been answered by now, if it should. No promise callback is left. */
export function judgeWait(oracle, call) {
  const { present, subjects, pending, openLeases } = oracle;
  const { subject } = call;
  const working = present.some(isAwaited) || subjects.some(mayBePausing);
  if (!working && !openLeases) return "there is nothing to wait for";
  if (!using.has(call.do) || call.do === "refresh" || call.do === "create") return undefined;

  // It may have joined the creation of a version that a later definition has dropped again.
  if (subject.definitions.length > 2 && subject.instances.at(-1)?.phase === "creating")
    return undefined;

  const instance = usableInstance(subject);
  const isQueued = pending.some(
    (other) =>
      other.subject === subject &&
      other.calledAt < call.calledAt &&
      !getting.has(other.do) &&
      !other.isServed,
  );
  if (getting.has(call.do)) {
    // The first use of a new version waits for the replacement that it has begun.
    if (oracle.teardowns.causes.some((cause) => cause.call === call)) return undefined;
    // Also one that is queued behind a teardown, since its caller may hold what that waits for.
    if (instance && (!working || (!isQueued && instance.liveAt < call.calledAt))) {
      return `${instance.label} is live`;
    }
    const isLeaving = ({ phase }) => phase === "live";
    // A lease on what was built meanwhile lets nothing in, or the teardown might never end.
    const isLatecomer = (each) =>
      oracle.teardowns.of(each).some(({ turn }) => each.liveInTurn >= turn);
    // For the same reason, one that it has abandoned again is not begun a third time.
    const last = subject.instances.at(-1);
    const cameLater = ({ at }) =>
      at < last.begunAt || oracle.calls.some((each) => each.creator === last && at < each.calledAt);
    const wasTakenTwice = last?.aborted && oracle.teardowns.of(last).some(cameLater);
    const isHeldBack = wasTakenTwice || present.some(isLatecomer);
    if (!working && !subject.instances.some(isLeaving) && !isHeldBack) {
      return "only a lease holds up the teardown";
    }
  } else if (instance && !instance.turns.length && !isQueued) {
    if (!has(subject, "threading", "exclusive")) return `${instance.label} still gives leases`;
  }
  return undefined;
}

/** Under `concurrent`, an instance that could have been taken beside one that is being disposed. */
export function leftWaiting(oracle) {
  const { present, pending, teardowns } = oracle;
  const shutdown = pending.find((call) => call.do === "shutdown");
  if (!shutdown?.options?.concurrent || shutdown.joins || oracle.openLeases) return undefined;
  const isOwn = (each) =>
    each.definition.registry === shutdown.registry &&
    each.subject.definitions.length === 1 &&
    each.begunAt < shutdown.calledAt &&
    each.causes.some(({ call }) => call === shutdown) &&
    !mayBeLeftBehind(each);
  const level = present.filter(isOwn);
  if (present.some((each) => longevityOf(each) !== longevityOf(present[0]))) return undefined;
  return level.find((each) => each.phase === "live" && !teardowns.mayBeNeeded(each));
}

/** The shortest limit that a wait for this instance may have, less the time that has passed. */
export function timeLeft({ now, teardowns }, instance, wait) {
  const own = instance.subject.definitions.map(({ teardownTimeoutMs }) => teardownTimeoutMs);
  const since = wait === "disposer" ? instance.disposingTime : 0;
  const left = (cause) => {
    // A draining instance waits for its leases without limit.
    const drains =
      wait === "leases" &&
      cause.kind === "renewal" &&
      cause.root === instance &&
      overlaps(instance.subject);
    const limits = own.map((ms) => ms ?? (drains ? Infinity : cause.limit));
    return Math.min(...limits) - (now - Math.max(cause.time, since));
  };
  return Math.min(...teardowns.of(instance).map(left));
}

/** A disposer that is still awaited although its own `teardownTimeoutMs` has passed. */
export function overdue({ present, now }) {
  return present.find(
    (each) =>
      each.phase === "disposing" &&
      !mayBeLeftBehind(each) &&
      !each.stillborn &&
      !each.spoiled &&
      !isSuperseded(each) &&
      now > each.disposingTime + each.definition.teardownTimeoutMs,
  );
}

export const isLate = (call, now) => !call.joins && now > call.deadline;
