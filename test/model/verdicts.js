/** Judges a creation, a disposal or an answer beyond its order. Each gives `[promise, message]`. */
import {
  awaitsRoom,
  cooldownMs,
  countsDeclared,
  forwards,
  has,
  hasMoved,
  isFailedTry,
  isGivenUp,
  isRebuiltInVain,
  isSuperseded,
  mayBeLeftBehind,
  mayBePausing,
  mayGoIdle,
  never,
  overlaps,
  placesTaken,
  recreates,
  tearingDown,
  tries,
  usableInstance,
} from "./rules.js";

/** Call before the instance is recorded. */
export function judgeCreation(oracle, instance) {
  const { label, subject } = instance;
  const last = subject.instances.at(-1);
  const current = usableInstance(subject);
  if (overlaps(subject) && current && !mayBeReplaced(oracle, current)) {
    return [1, `${label} was begun for no reason while ${current.label} was current`];
  }
  if (!isAskedFor(oracle, subject)) return [6, `${label} was begun although nobody had asked`];
  if (instance.definition.creation === "manual" && !hasFreshArgument(oracle, instance)) {
    return [4, `${label} was made from arguments that had lapsed`];
  }
  const kept = !has(subject, "creation", "manual") && keptArgument(oracle, subject);
  if (kept && instance.argument !== kept) return [4, `${label} did not get the kept arguments`];
  if (last && isCoolingDown(oracle, last)) return [7, `${label} was begun during a cooldown`];
  if (last && isRebuiltTooSoon(oracle, last)) {
    return [3, `${label} was begun before the teardown that took ${last.label} had ended`];
  }
  const takesPlace = (each) =>
    each.subject.key &&
    !isGivenUp(each) &&
    !mayBeLeftBehind(each) &&
    (each.phase !== "disposing" || awaitsRoom(subject));
  if (subject.key && oracle.present.filter(takesPlace).length >= instance.definition.max) {
    return [1, `${label} was begun although its family was full`];
  }
  return undefined;
}

/** A proxy cannot wait for a creation, so a refresh of a dependency rebuilds what it leads to. */
const mayBeRebuilt = (subject) =>
  overlaps(subject) &&
  subject.instances.some(
    (each) => forwards(each.definition) && each.definition.threading && each.causes.length,
  );

function isAskedFor({ pending, calls }, subject) {
  const isStarted = has(subject, "creation", "eager") && calls.some((call) => call.do === "start");
  return (
    isStarted ||
    pending.some((call) => call.subject === subject) ||
    subject.instances.some(({ isDue }) => isDue) ||
    mayBeRebuilt(subject) ||
    // A creation goes on when its caller has given up.
    tries(subject, "retry") ||
    awaitsRoom(subject)
  );
}

/** The argument of the only `create()` that there has been, if that made an instance. */
function keptArgument({ calls }, subject) {
  const creates = calls.filter((call) => call.do === "create" && call.subject === subject);
  if (creates.length !== 1 || hasMoved(subject) || calls.some((call) => call.do === "resetAll"))
    return undefined;
  return subject.instances.find((each) => each.argument && each.given)?.argument;
}

/** Under `creation.manual` it comes from a `create()`, or from a live instance that is refreshed. */
function hasFreshArgument({ pending }, { subject, argument }) {
  if (!argument) return false;
  if (pending.some((call) => call.argument === argument)) return true;
  const last = subject.instances.at(-1);
  if (tries(subject, "retry") && last?.argument === argument && isFailedTry(last)) return true;
  const isRefreshed = (source) =>
    source.isDue ||
    pending.some(
      ({ do: operation, subject: target, calledAt }) =>
        operation === "refresh" &&
        target === subject &&
        calledAt < Math.min(source.disposingAt, source.invalidAt),
    );
  return subject.instances.some(
    (each) =>
      each.argument === argument &&
      !isFailedTry(each) &&
      last.begunAt < each.overAt &&
      isRefreshed(each),
  );
}

function mayBeReplaced({ pending, teardowns }, current) {
  const { subject } = current;
  const replaces = (call) =>
    call.subject === subject && (call.do === "refresh" || recreates(call, subject));
  return (
    current.isDue ||
    pending.some(replaces) ||
    teardowns.of(current).length ||
    mayBePausing(subject) ||
    // An instance that has gone idle, or is evicted, is closed a moment before its disposer starts.
    !!subject.key
  );
}

function isCoolingDown({ now, calls, turn }, last) {
  const { subject, thrown } = last;
  if (!tries(subject, "cooldown") || tries(subject, "retry") || !thrown?.planted) return false;
  if (isGivenUp(last) || mayBeLeftBehind(last) || subject.definitions.length > 1) return false;
  const forgets = (call) => call.do === "resetAll" && call.settledAt > last.begunAt;
  return last.overInTurn < turn && now < last.overTime + cooldownMs && !calls.some(forgets);
}

/**
 * A dependent that a teardown has disposed waits for that to end, or it would be built on an
 * instance that is about to go. It cannot wait if the teardown may be waiting for its caller.
 */
function isRebuiltTooSoon({ calls, present }, last) {
  const { subject, causes } = last;
  const [cause] = causes;
  if (causes.length !== 1 || !cause.stands || cause.sawLease || cause.subject === subject)
    return false;
  if (cause.kind !== "destroy" && cause.kind !== "recreate") return false;
  if (has(subject, "threading", undefined) || overlaps(subject) || subject.key) return false;
  if (!last.given || last.definition.lifetime?.startsWith("refCounted") || isSuperseded(last))
    return false;
  const isRoot = (each) =>
    each.subject === cause.subject && each.phase === "live" && each.begunAt < last.disposingAt;
  const mayBeAwaited = (call) =>
    call.settledAt > last.disposingAt &&
    (call.do === "start" || (call.subject === subject && (call.by || call.do === "destroy")));
  return present.some(isRoot) && !calls.some(mayBeAwaited);
}

/** Call as its disposer starts. Adds the causes that show only then. */
export function judgeDisposal(oracle, instance) {
  const { teardowns, present, subjects } = oracle;
  const { label, subject, definition } = instance;
  if (instance.closing && !instance.closed) return [4, `${label} was disposed before it closed`];

  const mayBeIdle = mayGoIdle(instance) && !instance.pinned;
  const wantsRoom = (each) =>
    each.key && (each.callers || each.instances.some(({ isDue }) => isDue) || mayBeRebuilt(each));
  const isEvicted =
    subject.key &&
    subjects.some(wantsRoom) &&
    placesTaken(oracle, { turn: oracle.turn, settledAt: never }) >= definition.max;
  if (mayBeIdle || isEvicted) {
    // A refresh in flight is let finish within the same teardown.
    const isTaken = (each) =>
      each === instance || (each.subject === subject && each.phase === "creating");
    for (const root of present.filter(isTaken)) teardowns.add("idle", { root });
    teardowns.review();
  }

  const [cause, ...others] = instance.causes;
  if (cause?.kind !== "shutdown" || others.length || cause.call.options?.concurrent)
    return undefined;
  const isTaken = (each) =>
    each !== instance &&
    each.phase === "disposing" &&
    each.causes.length === 1 &&
    each.causes[0] === cause &&
    !isGivenUp(each) &&
    !mayBeLeftBehind(each);
  const other = !cause.call.joins && present.find(isTaken);
  return other ? [3, `${label} was disposed together with ${other.label}`] : undefined;
}

/** Call before the answer is recorded. `gift` says in words what the call gave. */
export function judgeGift({ turn, pending }, call, instance, gift) {
  const { subject } = instance;
  if (instance.invalidAt < call.calledAt || instance.invalidInTurn < turn) {
    return [4, `${gift}, which was invalid`];
  }
  const isNewer = (each) => each.begunAt > instance.begunAt && each.givenAt < call.calledAt;
  // The disposer of a dependent that drains may still be given what it was built on.
  if (!call.by && subject.instances.some(isNewer)) return [1, `${gift}, which had been replaced`];
  const closes = (other) =>
    other.do === "destroy" &&
    other.subject === subject &&
    other.calledAt > instance.givenAt &&
    other.calledAt < call.calledAt;
  const isNewLease = !call.by && (call.do === "acquire" || call.do === "with");
  if (isNewLease && !subject.fakes.length && pending.some(closes)) {
    return [4, `${gift} after its destroy() had begun`];
  }
  const takesArguments = ({ doubleCreate }) =>
    doubleCreate === "matching" || doubleCreate === "recreate";
  if (call.argument && subject.definitions.every(takesArguments)) {
    if (instance.argument?.id !== call.argument.id)
      return [4, `${gift}, made from other arguments`];
  }
  return undefined;
}

/** Call when nothing hangs, no lease is out and no timer is left. */
export function judgeRest(oracle) {
  const { present, subjects, calls } = oracle;
  const start = calls.find((call) => call.do === "start" && !call.error);
  for (const subject of start && !calls.some((call) => tearingDown.has(call.do)) ? subjects : []) {
    const last = subject.instances.at(-1);
    const isEager = ({ creation, registry, lifetime }) =>
      creation === "eager" && registry === start.registry && !lifetime?.startsWith("refCounted");
    if (
      last?.phase !== "over" ||
      isFailedTry(last) ||
      isGivenUp(last) ||
      isRebuiltInVain(subject) ||
      !subject.definitions.every(isEager)
    )
      continue;
    const isRenewed = last.causes.length && last.causes.every(({ kind }) => kind === "renewal");
    if (
      isRenewed &&
      last.disposingAt > start.settledAt &&
      last.causes.every(({ root }) => root?.invalidAt > start.settledAt)
    ) {
      return [7, `${last.label} was eager and was replaced, but was not rebuilt`];
    }
  }
  for (const instance of present) {
    if (instance.phase !== "live") continue;
    const follows = (each) =>
      each.begunAt > instance.begunAt &&
      each.liveAt < never &&
      !isGivenUp(each) &&
      !mayBeLeftBehind(each);
    if (instance.invalidAt < never || instance.subject.instances.some(follows)) {
      return [2, `${instance.label} was replaced, but not disposed`];
    }
    if (isIdle(oracle, instance)) return [2, `${instance.label} was idle, but not disposed`];
  }
  return undefined;
}

/** Whether it is counted, and surely has no pin and no dependent that counts. No lease is out. */
function isIdle({ calls, present, teardowns }, instance) {
  const { subject, definition } = instance;
  if (!definition.lifetime?.startsWith("refCounted") || subject.fakes.length) return false;
  // A proxy pins the instances that follow, too.
  const since = subject.definitions.some(forwards) ? 0 : instance.begunAt;
  const mayPin = (call) =>
    call.subject === subject && /get|use|create|identify/.test(call.do) && call.settledAt > since;
  if (calls.some(mayPin)) return false;
  // What `start()` has made waits for its first use.
  const isLeased = (call) =>
    call.subject === subject && call.isServed && call.calledAt > instance.liveAt;
  if (has(subject, "creation", "eager") && !calls.some(isLeased)) return false;
  if (countsDeclared(instance)) return !teardowns.mayBeNeeded(instance);
  return !present.some((each) =>
    (each.definition.attempt ? each.subject : each).asked.has(subject),
  );
}
