/** What the contract says of the oracle's records: questions only, with no verdict. */

/** The time of something that has not happened. */
export const never = Infinity;

const leasing = new Set(["acquire", "with", "identify"]);

export const isLeaky = (instance) => instance.definition.lifetime === "leaky";
const forwards = ({ access }) => access === "forwarding" || access === "callable";
const isRecreating = ({ doubleCreate }) => doubleCreate === "recreate";
const isVersioned = ({ scope }) => scope?.startsWith("versioned");
export const isPending = (call) => call.settledAt === never;

/** The singletons that a call may use. */
function usedBy(call, subjects) {
  if (call.do === "start") return subjects;
  return call.subject ? [call.subject] : [];
}

const recreates = (call, { definitions }) => call.do === "create" && definitions.some(isRecreating);

/** Whether the call comes from a creation, and may have the singleton's instance replaced. */
const replacesForCreation = (call, subject) =>
  call.creator && (recreates(call, subject) || subject.definitions.some(isVersioned));

/** Directly, or by the declarations of singletons that have no instance and that `cuts` leaves. */
export function dependsOn(instance, subject, cuts = () => false) {
  const reached = new Set([...instance.needs, ...instance.definition.declared]);
  for (const between of reached) {
    if (between.instances.some((each) => each.phase !== "over" || cuts(each))) continue;
    for (const next of between.definitions[0].declared) {
      if (between.definitions.every(({ declared }) => declared.includes(next))) reached.add(next);
    }
  }
  return reached.has(subject);
}

/** The cases in which the contract lets a dependent stay while its dependency goes. */
export function mayOutlive({ calls, subjects }, dependent, instance) {
  return calls.some((call) => {
    if (call.do === "shutdown") return isPending(call) && isLeaky(dependent);
    if (call.settledAt < instance.begunAt) return false;
    const isOwn = call.subject === instance.subject;
    if (isOwn && recreates(call, call.subject) && forwards(instance.definition)) return true;
    // A creation that has something replaced, and those that wait for it, never saw the old one.
    const replaces = usedBy(call, subjects).some((used) => replacesForCreation(call, used));
    const overlaps = call.calledAt < dependent.liveAt && call.settledAt > dependent.begunAt;
    return replaces && overlaps && !dependent.received.has(instance);
  });
}

/** Whether a creation failed while `instance` was to make way for it. Its dependents stay. */
export function failedInReplacement({ calls, subjects }, creation, instance) {
  if (creation.liveAt !== never || creation.received.has(instance)) return false;
  return calls.some((call) => {
    const overlaps = call.calledAt < creation.overAt && call.settledAt > creation.begunAt;
    const reaches = (used) =>
      replacesForCreation(call, used) && (used === instance.subject || dependsOn(instance, used));
    return overlaps && usedBy(call, subjects).some(reaches);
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
  const wasReset = ({ takenAt }) =>
    calls.some((call) => call.do === "resetAll" && call.settledAt > takenAt);
  return [...subject.leases].filter(
    (lease) => !lease.isHold || !(lease.mayHaveTimedOut || wasReset(lease)),
  );
}

/** A call that waits for the lock of an exclusive singleton has its lease already. */
export function callsInLine(calls, subject) {
  if (!subject.definitions.some(({ threading }) => threading === "exclusive")) return [];
  return calls.filter(
    (call) => call.subject === subject && isPending(call) && leasing.has(call.do),
  );
}
