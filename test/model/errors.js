/** Says whether a call may fail with an error, so that failing is no way to keep the promises. */

const has = (subject, axis, ...names) =>
  subject.definitions.some((definition) => names.includes(definition[axis]));

const wasCalled = ({ calls }, ...operations) => calls.some((call) => operations.includes(call.do));

/** Whether anything can have been, or be being, torn down. */
const sawTeardown = (oracle) =>
  wasCalled(oracle, "destroy", "shutdown", "resetAll", "override") ||
  oracle.subjects.some(
    (subject) =>
      subject.definitions.length > 1 ||
      has(subject, "doubleCreate", "recreate") ||
      has(subject, "lifetime", "refCounted(0)", "refCounted(10)"),
  );

function isCycle(oracle, path = []) {
  const subjects = path.map((name) => oracle.subjectNamed(name));
  const leadsTo = (from, to) =>
    from?.asked.has(to) || from?.definitions.some(({ declared }) => declared.includes(to));
  return (
    path.length > 1 &&
    path[0] === path.at(-1) &&
    subjects.slice(1).every((to, index) => leadsTo(subjects[index], to))
  );
}

/** For each code, what must be true of the singleton that the error names. */
const grounds = {
  NOT_CREATED: (oracle, subject) =>
    has(subject, "creation", "explicit") ||
    (has(subject, "access", "forwarding", "callable") && sawTeardown(oracle)),
  DOUBLE_CREATE: (_, subject) => has(subject, "doubleCreate", "fail") && subject.instances.length,
  DOUBLE_DESTROY: (_, subject) => has(subject, "doubleDestroy", "fail", "assert"),
  DEAD_REFERENCE: sawTeardown,
  SHUT_DOWN: (oracle) => wasCalled(oracle, "shutdown", "resetAll"),
  CIRCULAR_DEPENDENCY: (oracle, _, error) => isCycle(oracle, error.path),
  IN_USE: ({ calls }, subject) =>
    has(subject, "threading", undefined)
      ? subject.instances.length
      : calls.some((call) => call.subject === subject && call.do === "create" && call.creator),
  TIMEOUT: ({ calls }, subject) =>
    has(subject, "threading", "exclusive") ||
    calls.some((call) => call.subject === subject && call.options?.timeoutMs !== undefined),
};

/** What is wrong with `call` failing with `error`, or `undefined` if nothing is. */
export function judgeError(oracle, SingletonError, call, error) {
  if (error?.planted) return undefined;
  // What a creation throws reaches the caller unchanged.
  if (oracle.instances.some(({ thrown }) => thrown === error)) return undefined;
  if (error instanceof AggregateError) {
    if (!error.errors.length) return "an empty AggregateError";
    return error.errors
      .filter(({ code }) => code !== "DISPOSE_FAILED" && code !== "TIMEOUT")
      .map((each) => judgeError(oracle, SingletonError, call, each))
      .find(Boolean);
  }
  if (!(error instanceof SingletonError)) return `an error that is no SingletonError: ${error}`;
  const subject = oracle.subjectNamed(error.singleton);
  if (!subject || !error.message.includes(subject.name)) {
    return `an error that names no singleton: ${error.message}`;
  }
  if (!/\. [A-Z].+\.$/.test(error.message)) return `an error without a remedy: ${error.message}`;
  if (!grounds[error.code]?.(oracle, subject, error)) {
    return `a groundless ${error.code}: ${error.message}`;
  }
  return undefined;
}
