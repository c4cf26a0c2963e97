/** Says whether a documented rule lets a call fail, so that failing is no way to keep a promise. */
import {
  awaitsRoom,
  forwards,
  getting,
  goesUnfollowed,
  has,
  hasMoved,
  hasSuccessor,
  isArriving,
  isFailedTry,
  isGivenUp,
  isSuperseded,
  isWorking,
  mayBeLeftBehind,
  mayBePausing,
  met,
  never,
  overlaps,
  placesTaken,
  tries,
  usableInstance,
} from "./rules.js";

/** A chain of revivals, or of restarts for one call, is cut off at this length. */
const longestChain = 100;

const isOfRegistry = ({ kind }) => kind === "shutdown" || kind === "resetAll";
const instancesMet = (call, subject) => subject.instances.filter((each) => met(call, each));
const overlapsCall = (call, other) =>
  other.calledAt < call.settledAt && other.settledInTurn >= call.turn;

/** Whether a call of this kind was under way during `call`, on a registry of the singleton. */
const during = ({ calls }, call, subject, ...operations) =>
  calls.some(
    (other) =>
      operations.includes(other.do) &&
      has(subject, "registry", other.registry) &&
      overlapsCall(call, other),
  );

/** Whether a resetAll() began after `time` and ended before the call. */
const wasReset = ({ calls }, call, subject, time) =>
  calls.some(
    (other) =>
      other.do === "resetAll" &&
      subject.definitions.every(({ registry }) => registry === other.registry) &&
      other.calledAt > time &&
      other.settledAt < call.calledAt,
  );

function isCycle(oracle, path = []) {
  // A family stands for its keys.
  const subjects = path
    .filter((name) => !/^family-\d+$/.test(name))
    .map((name) => oracle.subjectNamed(name));
  const leadsTo = (from, to) =>
    from?.asked.has(to) ||
    from?.definitions.some(({ declared, ordered }) => [...declared, ...ordered].includes(to));
  return (
    path.length > 1 &&
    path[0] === path.at(-1) &&
    subjects.slice(1).every((to, index) => leadsTo(subjects[index], to))
  );
}

/** A `get()` gives an instance until its own disposer starts. */
function hadToBeGiven({ calls }, call, subject) {
  if (!getting.has(call.do) || call.subject !== subject) return false;
  const instance = usableInstance(subject);
  const isAhead = (other) =>
    other.subject === subject &&
    !getting.has(other.do) &&
    overlapsCall(call, other) &&
    other.do !== "destroy";
  return instance?.liveInTurn < call.turn && !calls.some(isAhead);
}

/** Whether its own `destroy()`, or a shutdown at its turn, took the last instance. */
function isDead(oracle, call, subject) {
  if (!has(subject, "deadReference", undefined)) return false;
  const revived = subject.instances.findLast(
    (each) => each.liveInTurn < call.turn && !isGivenUp(each) && !mayBeLeftBehind(each),
  );
  const since = revived?.begunAt ?? 0;
  const kills = (cause) =>
    (isOfRegistry(cause) || (cause.kind === "destroy" && cause.subject === subject)) &&
    !(cause.kind === "resetAll" && cause.call.settledAt < call.calledAt) &&
    !wasReset(oracle, call, subject, cause.call.settledAt) &&
    !(subject.key && cause.kind === "destroy" && cause.call.settledAt < call.calledAt);
  const killedInPause = (other) =>
    other.settledAt > since &&
    (other.do === "destroy" ? other.subject === subject : /shutdown|resetAll/.test(other.do));
  return (
    subject.instances.some((each) => each.begunAt >= since && each.turns.some(kills)) ||
    ((!!subject.definitions[0].attempt || awaitsRoom(subject)) && oracle.calls.some(killedInPause))
  );
}

/** Whether a teardown that `is` picks abandoned a creation which the call may have waited for. */
function wasAbandoned(call, subject, is) {
  const stands = (cause) => is(cause) && overlapsCall(call, cause.call);
  return (
    instancesMet(call, subject).some((each) => !each.given && each.turns.some(stands)) ||
    [...subject.pauseCauses].some(stands)
  );
}

/** Whether the next instance of `subject` may have to wait for the code that makes the call. */
function waitsForItself({ instances, calls }, call, subject) {
  if (!call.by) return false;
  const present = instances.filter((each) => met(call, each));
  const awaited = new Set();
  const awaitNext = (wanted) => {
    // Between two tries it has no instance to see, but a teardown takes its dependents all the same.
    const goesBefore = ({ causes }) => causes.some((cause) => wanted.pauseCauses.has(cause));
    for (const each of present) if (each.subject === wanted || goesBefore(each)) awaited.add(each);
  };
  awaitNext(subject);
  for (const instance of awaited) {
    if (instance === call.by) return true;
    for (const other of calls) {
      if (other.by !== instance || !overlapsCall(call, other)) continue;
      if (other.subject) awaitNext(other.subject);
      else for (const each of present) awaited.add(each);
    }
    if (instance.disposingAt < call.calledAt) continue;
    for (const each of present) {
      if (each.causes.some((cause) => instance.causes.includes(cause))) awaited.add(each);
    }
  }
  return false;
}

const isCutOff = ({ instances }) => instances.length >= longestChain;

/** At half of its limit, an abandoned creation's calls are rejected. */
const comesFromAbandoned = ({ ticks }, { creator }, subject, call) =>
  creator?.aborted &&
  (creator.abortedInTick < ticks || instancesMet(call, subject).some(isGivenUp));

function isOver(oracle, call, subject) {
  const survives = ({ lifetime, deadReference }) => lifetime === "leaky" || deadReference;
  if (subject.definitions.every(survives)) return false;
  return oracle.calls.some(
    (other) =>
      other.do === "shutdown" &&
      has(subject, "registry", other.registry) &&
      other.calledAt < call.settledAt &&
      other.settledInTurn <= call.settledInTurn &&
      !wasReset(oracle, call, subject, other.calledAt),
  );
}

/** Whether a synchronous call would have had to wait. */
function wouldWait(oracle, call, subject) {
  const own = instancesMet(call, subject);
  const isBusy = (each) =>
    isWorking(each) || each.overInTurn < never || each.aborted || isArriving(each, call);
  const replaces =
    call.do === "create" || own.some((each) => isSuperseded(each) || each.mayBeInvalid);
  if (call.do === "refresh" && !call.by) return false;
  // Its own creation may be what is evicting the caller, or what a listener hears of.
  const isNested = oracle.pending.some((other) => other.subject === subject);
  if (subject.key && (call.by ? subject.callers > 1 : isNested)) return true;
  // A listener hears of a revival too many while that creation is open.
  if (isNested && call.hearing.length && isCutOff(oracle)) return true;
  // It was built on what its teardown is after, or has to be gone before a sequential dependency.
  const cannotBePassed = (each) =>
    (each.asked.size || each.definition.declared.length || each.definition.ordered.length) &&
    each.turns.some(
      ({ at, root, subject: other }) =>
        at < each.begunAt || !overlaps(root?.subject ?? other ?? subject),
    );
  if (overlaps(subject) && own.some(cannotBePassed)) return true;
  // A listener hears of a failed try while the creation is still under way.
  const isHeardOf = ({ trigger }) =>
    trigger ? trigger.settledAt > call.calledAt : call.hearing.includes(subject);
  const isUnfinished = (each) => isArriving(each, call) || (isFailedTry(each) && isHeardOf(each));
  if (overlaps(subject)) {
    if (own.some(isUnfinished) || call.creator || call.by?.spoiled) return true;
    if (call.argument || !own.some(goesUnfollowed)) return false;
  }
  if (own.some(isBusy) || (!getting.has(call.do) && own.some(({ turns }) => turns.length))) {
    return true;
  }
  const waitsOn = (each) => met(call, each) && each.causes.length && isBusy(each);
  // A with() gives its lease back a moment after its function has ended.
  const isLeased =
    oracle.openLeases > 0 ||
    oracle.calls.some(
      (other) => other.do === "with" && other.isServed && overlapsCall(call, other),
    );
  // A dependent that is between two tries is still being created.
  const isBetweenTries = (each) =>
    each !== subject && mayBePausing(each) && each.asked.has(subject);
  if (replaces && oracle.subjects.some(isBetweenTries)) return true;
  return (replaces || !!call.by) && (isLeased || oracle.instances.some(waitsOn));
}

/** `max` is reached, and no other key is known to be free of leases, dependents and callers. */
function isFull(oracle, call, subject) {
  const isFree = (other) => {
    const instance = other.key && other !== subject && usableInstance(other);
    return (
      instance?.liveInTurn < call.turn &&
      !instance.causes.length &&
      !instance.isDue &&
      !other.everLeased &&
      !other.callers &&
      !other.fakes.length &&
      !oracle.teardowns.mayBeNeeded(instance)
    );
  };
  return placesTaken(oracle, call) >= subject.definitions[0].max && !oracle.subjects.some(isFree);
}

/** Whether the call has no arguments to go by: none of its own, and none of an instance that stays. */
function haveLapsed(oracle, call, subject) {
  if (call.subject === subject && call.argument) return false;
  if (hadToBeGiven(oracle, call, subject)) return false;
  const last = subject.instances.at(-1);
  const wasThere = last?.argument && last.given && last.liveInTurn < call.turn;
  if (!wasThere || last.disposingAt < call.calledAt) return true;
  const isDisturbed = last.mayBeInvalid || isSuperseded(last) || mayBeLeftBehind(last);
  // Until its turn, its own shutdown lets it be refreshed for the dependents that still use it.
  const isHarmless = (cause) =>
    (cause.call === call && cause.kind === "renewal") ||
    (cause.kind === "shutdown" &&
      subject.definitions.every(({ registry }) => registry === cause.registry) &&
      !last.turns.includes(cause));
  return isDisturbed || !last.causes.every(isHarmless);
}

/** For each code, the rules that give it. `subject` is the singleton that the error names. */
const grounds = {
  NOT_CREATED(oracle, call, subject) {
    const keepsArguments = (each) =>
      each.argument &&
      (each.phase === "live" || !hasMoved(subject)) &&
      each.given &&
      each.liveInTurn < call.turn &&
      !oracle.calls.some((other) => other.do === "resetAll" && other.settledAt > each.begunAt);
    if (has(subject, "creation", "explicit") && !subject.instances.some(keepsArguments))
      return true;
    if (has(subject, "creation", "manual") && haveLapsed(oracle, call, subject)) return true;
    const isThere = usableInstance(subject)?.given;
    return call.do === "identify" && subject.definitions.some(forwards) && !isThere;
  },
  DOUBLE_CREATE(_, call, subject) {
    const existing = instancesMet(call, subject);
    const differs = ({ argument }) => argument?.id !== call.argument?.id;
    const isUnseen = tries(subject, "retry");
    if (has(subject, "doubleCreate", "fail") && (existing.length || isUnseen)) return true;
    return has(subject, "doubleCreate", "matching") && (existing.some(differs) || isUnseen);
  },
  DOUBLE_DESTROY(_, call, subject) {
    const instance = usableInstance(subject);
    const wasThere =
      instance?.begunAt < call.calledAt && instance.turns.every((cause) => cause.call === call);
    return has(subject, "doubleDestroy", "fail", "assert") && !wasThere;
  },
  DEAD_REFERENCE(oracle, call, subject, error) {
    if (hadToBeGiven(oracle, call, subject)) return false;
    const lostItsLock =
      has(subject, "threading", "exclusive") &&
      (oracle.ticks > call.tick || subject.leasesTimedOutInTurn === call.turn);
    const destroyFollows = (other) =>
      other.do === "destroy" && other.subject === subject && overlapsCall(call, other);
    return (
      isDead(oracle, call, subject) ||
      wasAbandoned(call, subject, ({ kind }) => kind === "destroy") ||
      // A synchronous call cannot wait for its creation to start over.
      (has(subject, "threading", undefined) && instancesMet(call, subject).some(isOvertaken)) ||
      (tries(subject, "retry") && oracle.calls.some(destroyFollows)) ||
      ((error.path || oracle.isReleased) && waitsForItself(oracle, call, subject)) ||
      comesFromAbandoned(oracle, call, subject, call) ||
      subject.instances.some(
        (each) => each.spoiled && (met(call, each) || tries(subject, "cooldown")),
      ) ||
      lostItsLock ||
      (has(subject, "threading", "exclusive") && oracle.isPastDeadline(call)) ||
      isCutOff(oracle)
    );
  },
  SHUT_DOWN(oracle, call, subject) {
    if (hadToBeGiven(oracle, call, subject)) return false;
    const hadItsTurn = ({ turns }) =>
      turns.some((cause) => isOfRegistry(cause) && overlapsCall(call, cause.call)) ||
      // What its own destroy() has closed is refused with either code during a shutdown.
      (turns.some((cause) => cause.kind === "destroy" && cause.subject === subject) &&
        during(oracle, call, subject, "shutdown", "resetAll"));
    const stopsPausing = tries(subject, "retry") && subject.instances.some(isFailedTry);
    return (
      isOver(oracle, call, subject) ||
      instancesMet(call, subject).some(hadItsTurn) ||
      wasAbandoned(call, subject, isOfRegistry) ||
      comesFromAbandoned(oracle, call, subject, call) ||
      ((stopsPausing || call.do === "start" || oracle.isPastDeadline(call)) &&
        during(oracle, call, subject, "shutdown", "resetAll")) ||
      isCutOff(oracle)
    );
  },
  CIRCULAR_DEPENDENCY: (oracle, _, __, error) => isCycle(oracle, error.path),
  IN_USE(oracle, call, subject) {
    if (has(subject, "threading", undefined) && wouldWait(oracle, call, subject)) return true;
    if (subject.key && isFull(oracle, call, subject)) return true;
    // A `create` that has used a singleton, or whose callers have, cannot recreate it.
    const replaces =
      has(subject, "doubleCreate", "recreate") || subject.instances.some(isSuperseded);
    return !!(call.creator ?? call.by?.spoiled) && call.do === "create" && replaces;
  },
  TIMEOUT(oracle, call, subject) {
    const triedTooLong = (each) =>
      each.tryTimedOut && (each.abortedInTurn >= call.turn || tries(subject, "cooldown"));
    if (subject.instances.some(triedTooLong)) return true;
    const lockMs = has(subject, "threading", "exclusive") ? 30_000 : never;
    const waited = oracle.now - call.time >= (call.options?.timeoutMs ?? lockMs);
    return waited && oracle.lastDelay.tick > call.tick;
  },
};

const isOvertaken = (each) =>
  each.aborted || each.mayBeInvalid || each.disposingAt < never || hasSuccessor(each);

/** What a `create` threw reaches those who waited for it, and later callers only in a cooldown. */
function judgeThrown({ instances, subjects, calls }, call, error) {
  const sources = instances.filter(({ thrown }) => thrown === error);
  // A dependency's cooldown gives each try the same error.
  const last = sources.findLast((each) => each.subject === call.subject);
  const isOnlyTry = (each) =>
    each === last &&
    each.definition.attempt?.[0] === "retry" &&
    !each.causes.length &&
    !each.subject.instances.some((other) => other.begunAt < each.begunAt && isFailedTry(other));
  if (sources.some(isOnlyTry) && !calls.some((other) => other.registry !== undefined)) {
    return { promise: 7, complaint: `the error of a try that was not repeated: ${error}` };
  }
  const isKept = ({ subject }) => tries(subject, "cooldown");
  if (sources.some((each) => met(call, each) || isKept(each))) return undefined;
  if (subjects.some((each) => tries(each, "cooldown"))) return undefined;
  return { promise: 7, complaint: `the error of an earlier creation: ${error}` };
}

/** `{ promise, complaint }` if it is wrong that `call` failed with `error`. */
export function judgeError(oracle, call, error) {
  if (oracle.instances.some(({ thrown }) => thrown === error)) {
    return error.planted ? judgeThrown(oracle, call, error) : undefined;
  }
  if (error?.planted) return undefined;
  const unclear = (complaint) => ({ promise: 4, complaint });
  if (error instanceof AggregateError) {
    if (!error.errors.length) return unclear("an empty AggregateError");
    return error.errors
      .filter(({ code }) => code !== "DISPOSE_FAILED" && code !== "TIMEOUT")
      .map((each) => judgeError(oracle, call, each))
      .find(Boolean);
  }
  if (!(error instanceof oracle.SingletonError)) {
    return unclear(`an error that is no SingletonError: ${error}`);
  }
  const subject = oracle.subjectNamed(error.singleton);
  if (!subject || !error.message.includes(error.singleton)) {
    return unclear(`an error that names no singleton: ${error.message}`);
  }
  if (!/\. [A-Z].+\.$/.test(error.message)) {
    return unclear(`an error without a remedy: ${error.message}`);
  }
  if (tries(subject, "cooldown") && subject.failures.has(error)) return undefined;
  if (grounds[error.code]?.(oracle, call, subject, error)) return undefined;
  return { promise: 7, complaint: `a groundless ${error.code}: ${error.message}` };
}
