/** What the contract says of the oracle's records: questions only, with no verdict. */

/** The time of something that has not happened. */
export const never = Infinity;

/** The settings of the `attempt` policies in every scenario. */
export const triesInAll = 2;
export const tryTimeoutMs = 8;
export const cooldownMs = 12;

export const leasing = new Set(["acquire", "with", "identify"]);
export const getting = new Set(["get", "use"]);
export const using = new Set([...getting, ...leasing, "create", "refresh"]);
export const tearingDown = new Set(["destroy", "shutdown", "resetAll", "override", "restore"]);

/** Whether one of the singleton's definitions has one of these policies. */
export const has = (subject, axis, ...names) =>
  subject.definitions.some((definition) => names.includes(definition[axis]));

/** Whether a redefinition has taken it to another registry, which does not know its past. */
export const hasMoved = ({ definitions }) =>
  definitions.some(({ registry }) => registry !== definitions[0].registry);

export const isLeaky = (instance) => instance.definition.lifetime === "leaky";
export const forwards = ({ access }) => access === "forwarding" || access === "callable";
export const overlaps = (subject) => subject.definitions[0].replacement === "overlapping";
export const tries = (subject, policy) => !!subject.definitions[0].attempt?.includes(policy);
export const isPending = (call) => call.settledAt === never;
export const isWorking = ({ phase }) => phase === "creating" || phase === "disposing";

/** Whether it is no instance to give out, whatever its `create` goes on to return. */
export const isGivenUp = (instance) => instance.aborted || instance.timedOut || instance.spoiled;

/** Whether the library may have gone on without it. */
export const mayBeLeftBehind = (instance) =>
  instance.timedOut || instance.tryTimedOut || instance.mayHaveTimedOut;

/** Whether it was there during the call. The library hears of an end a few microtasks after us. */
export const met = (call, instance) =>
  instance.begunAt < call.settledAt && instance.overInTurn >= call.turn;

/** Whether its creation may not have been over for the library when the call was made. */
export const isArriving = ({ liveAt, liveInTurn, definition }, call) =>
  liveAt > call.calledAt || (!!definition.threading && liveInTurn >= call.turn);

export function longevityOf({ definition: { lifetime } }) {
  return lifetime?.startsWith("longevity") ? Number.parseInt(lifetime.slice(10), 10) : 0;
}

/** Whether a use of the singleton may replace this instance by one of a newer version. */
export function isSuperseded({ subject, definition }) {
  const { scope } = subject.definitions.at(-1);
  return scope !== definition.scope && scope.startsWith("versioned");
}

/** Under `creation.manual` a use of a new version has no arguments for a successor to come first. */
export function goesUnfollowed(instance) {
  const { definitions } = instance.subject;
  const since = definitions.slice(definitions.indexOf(instance.definition));
  return isSuperseded(instance) && since.some(({ creation }) => creation === "manual");
}

/** Whether a later `create` of its singleton has returned an instance that may be given out. */
export const hasSuccessor = ({ subject, begunAt }) =>
  subject.instances.some(
    (each) => each.begunAt > begunAt && each.liveAt < never && !each.stillborn,
  );

/** An instance expires together with one that its `create` was handed. */
export const holdsExpired = ({ mayHold, liveAt }, now) =>
  [...mayHold].some(
    (held) => held.liveAt < liveAt && (held.expireIn <= now || holdsExpired(held, now)),
  );

/** The instance that a `get()` has to give. */
export function usableInstance(subject) {
  const instance = subject.instances.findLast((each) => each.liveAt < never && !each.stillborn);
  if (instance?.phase !== "live" || isGivenUp(instance) || instance.mayBeInvalid) return undefined;
  if (overlaps(subject) && instance.causes.some(({ kind }) => kind === "renewal")) return undefined;
  if (instance.mayBeAside) return undefined;
  // A refresh that is due during its teardown sets it aside at once.
  const last = subject.instances.at(-1);
  if (last !== instance && last.isDue && instance.turns.length) return undefined;
  return instance.mayHaveTimedOut || isSuperseded(instance) ? undefined : instance;
}

export const isFailedTry = (instance) =>
  instance.liveAt === never || !!instance.stillborn || !!instance.spoiled;

/** Whether a creation of this key has to wait for a place in its family while others are disposed. */
export const awaitsRoom = ({ key, definitions: [{ max, threading }] }) =>
  !!(key && max && threading);

/** Whether a creation may be between two tries or waiting for room, where no user can see it. */
export function mayBePausing(subject) {
  const isWanted =
    subject.callers || subject.deserted || subject.instances.some(({ isDue }) => isDue);
  if (awaitsRoom(subject) && isWanted) return true;
  return tries(subject, "retry") && subject.instances.slice(-1).some(isFailedTry);
}

/** How many instances the family may have had during the call, seen or not. */
export function placesTaken({ subjects }, call) {
  const places = (each) =>
    each.instances.filter((instance) => met(call, instance)).length +
    (each.callers > (each === call.subject ? 1 : 0) || tries(each, "retry") || mayBePausing(each)
      ? 1
      : 0);
  return subjects.reduce((sum, each) => sum + (each.key ? places(each) : 0), 0);
}

/** A refresh does not restart the idle time, which may so end during the creation that it began. */
export const mayIdleOut = ({ subject }) =>
  has(subject, "lifetime", "refCounted(10)", "refCounted(10, uncounted)") &&
  (subject.everRefreshed || subject.instances.some(({ isDue }) => isDue));

export const mayGoIdle = (instance) =>
  !!instance.definition.lifetime?.startsWith("refCounted") || mayIdleOut(instance);

/** Whether a dependent that only declares it keeps it from going idle. */
export const countsDeclared = ({ definition }) => !definition.lifetime?.includes("uncounted");

/** The singletons that a call may use. */
function usedBy(call, subjects) {
  if (call.do === "start") return subjects;
  return call.subject ? [call.subject] : [];
}

export const recreates = (call, subject) =>
  call.do === "create" && has(subject, "doubleCreate", "recreate");

/** Whether the call comes from a creation, and may have the singleton's instance replaced. */
const replacesForCreation = (call, subject) =>
  (call.creator || call.by?.spoiled) &&
  (recreates(call, subject) || subject.definitions.some(({ scope }) => /^versioned/.test(scope)));

/** Directly, or by the declarations of singletons that have no instance and that `cuts` leaves. */
export function dependsOn(instance, subject, cuts = () => false) {
  const reached = new Set([...instance.needs, ...instance.definition.declared]);
  for (const between of reached) {
    if (between === subject) return true;
    if (between.instances.some((each) => each.phase !== "over" || cuts(each))) continue;
    for (const next of alwaysDeclared(between)) reached.add(next);
  }
  return false;
}

/** Whether a redefinition has put a declared cycle under an eager singleton, whose rebuilds go on. */
export function isRebuiltInVain(subject) {
  const meetsCycle = (each, path) =>
    path.includes(each) ||
    each.definitions.at(-1).declared.some((next) => meetsCycle(next, [...path, each]));
  const wasReplaced = subject.instances.some(({ causes }) =>
    causes.some(({ kind }) => kind === "renewal"),
  );
  return subject.definitions.at(-1).creation === "eager" && wasReplaced && meetsCycle(subject, []);
}

export const alwaysDeclared = ({ definitions }) =>
  definitions[0].declared.filter((next) =>
    definitions.every(({ declared }) => declared.includes(next)),
  );

/** The cases in which the contract lets a dependent stay while its dependency goes. */
export function mayOutlive({ calls, subjects }, dependent, instance) {
  return calls.some((call) => {
    if (call.do === "shutdown") return isPending(call) && isLeaky(dependent);
    const goesOn = instance.causes.some((cause) => cause.call === call);
    if (call.settledAt < instance.begunAt && !goesOn) return false;
    const isOwn = call.subject === instance.subject;
    if (isOwn && recreates(call, call.subject) && forwards(instance.definition)) return true;
    // A creation that has something replaced, and those that wait for it, never saw the old one.
    const replaces = usedBy(call, subjects).some((used) => replacesForCreation(call, used));
    const isUnfinished = isArriving(dependent, call) || dependent.spoiled;
    const meanwhile = isUnfinished && call.settledAt > dependent.begunAt;
    return replaces && meanwhile && !dependent.received.has(instance);
  });
}

/** Whether a creation failed while `instance` was to make way for it. Its dependents stay. */
export function failedInReplacement({ calls, subjects }, creation, instance) {
  if (!isFailedTry(creation) || creation.received.has(instance)) return false;
  return calls.some((call) => {
    const meanwhile = call.calledAt < creation.overAt && call.settledAt > creation.begunAt;
    const reaches = (used) =>
      replacesForCreation(call, used) && (used === instance.subject || dependsOn(instance, used));
    return meanwhile && usedBy(call, subjects).some(reaches);
  });
}

/** Whether the registry has been shut down, and no resetAll() can have reopened it since. */
export function isClosed(calls, registry) {
  const own = calls.filter((call) => call.registry === registry);
  const last = own.findLast((call) => call.do === "shutdown" && !isPending(call));
  return last && !own.some((call) => call.do === "resetAll" && call.settledAt > last.calledAt);
}

/** The leases that a teardown must wait for. A resetAll() drops holds that have no instance. */
export function firmLeases(calls, subject) {
  if (!subject.leases.size) return [];
  const wasReset = ({ takenAt }) =>
    calls.some((call) => call.do === "resetAll" && call.settledAt > takenAt);
  return [...subject.leases].filter(
    (lease) => !lease.mayBeVoid && (!lease.isHold || !(lease.mayHaveTimedOut || wasReset(lease))),
  );
}

/** Whether disposing `instance` breaks the lease. One through a proxy may be on any of several. */
export function covers(lease, instance) {
  if (!overlaps(instance.subject)) return true;
  const isOther = (each) => each !== instance && each.phase === "live";
  if (lease.on.includes(instance) && !lease.on.some(isOther)) return true;
  // A keepAlive() goes on to cover whichever instance is current.
  const mayFollow = (each) => each !== instance && each.overAt > instance.begunAt;
  const { subject, causes, given } = instance;
  const drains = instance.mayBeAside || causes.some(({ kind }) => kind === "renewal");
  return lease.isHold && given && !drains && !subject.instances.some(mayFollow);
}

/** A call that waits for the lock of an exclusive singleton has its lease already. */
export function callsInLine(calls, subject) {
  if (!has(subject, "threading", "exclusive")) return [];
  return calls.filter(
    (call) => call.subject === subject && isPending(call) && leasing.has(call.do),
  );
}
