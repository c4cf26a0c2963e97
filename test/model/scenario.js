/**
 * Generates scenarios: a few singletons, and the steps to take on them. A scenario is plain JSON in
 * which whatever is absent is the default, so it shrinks by leaving things out.
 *
 * scenario   { singletons: definition[], steps: action[], picks?, listener?, reaction?, family? }
 * definition { <axis>: policy name, registry?, dependsOn?: index[], create?: script, dispose?: script,
 *              teardownTimeoutMs?, key?: whether it is a key of `family`, afterFamily? }
 * script     { actions?: action[], end?: "throw" | "hang" | "late" | "abort", onAbort?, times?, endless?,
 *              watches?: whether it listens to `closing`, defers?, expireIn?, refreshIn? }
 * action     { do?: operation (default "get"), on?: index, ...options }
 */

const axes = {
  creation: ["eager", "explicit"],
  lifetime: [
    "longevity(-1)",
    "longevity(1)",
    "leaky",
    "refCounted(0)",
    "refCounted(0)",
    "refCounted(10)",
  ],
  doubleCreate: ["fail", "recreate", "recreate", "recreate"],
  doubleDestroy: ["fail", "assert", "recreate"],
  deadReference: ["phoenix"],
  access: ["readonly", "forwarding", "forwarding", "callable"],
};
/** With `countDeclared: false`. */
const uncountedLifetimes = ["refCounted(0, uncounted)", "refCounted(10, uncounted)"];
const scopes = ["global", "versioned(1)", "versioned(2)", "versioned(3)"];

const attempts = [
  ["retry"],
  ["timeout"],
  ["cooldown"],
  ["detached"],
  ["retry", "timeout"],
  ["timeout", "retry"],
  ["cooldown", "retry", "timeout"],
];
const renewals = ["invalidate", "invalidate", "refresh", "refresh", "spoil"];

const uses = ["get", "get", "get", "use", "create", "acquire", "with"];
const reentries = [
  "override",
  "restore",
  "redefine",
  "resetAll",
  "inspect",
  "destroy",
  "destroy",
  "shutdown",
  "release",
  "keepAlive",
  "peek",
  "start",
];
const commonSteps = [...uses, "create", "destroy", "destroy", "release", "resume", "resume"];
const rareSteps = [
  ["shutdown"],
  ["tick"],
  ["redefine", "redefine"],
  ["override", "restore"],
  ["keepAlive", "abort"],
  ["start", "peek", "inspect"],
  ["resetAll"],
];

/**
 * Each scenario has its own mix of features: some bugs show only where most of them are absent.
 * `without` names features to leave out. `"newer"` is all that the first release does not have.
 */
export function generate({ below, chance, pick }, without, size = pick([1, 2, 2, 3, 3, 3, 4, 5])) {
  const some = (most, make) => Array.from({ length: below(most + 1) }, make);

  const waiting = pick([0, 50, 80, 100]);
  const variety = pick([10, 30, 60]);
  const trouble = pick([0, 15, 40]);
  const cycles = pick([0, 0, 20]);
  const elsewhere = pick([0, 0, 40]);
  const declaring = pick([10, 40, 90]);
  const scripted = pick([40, 100, 100]);
  const favourite = pick(["lifetime", "doubleCreate", "deadReference", "access", undefined]);
  const stepNames = commonSteps.concat(...rareSteps.filter(() => chance(45)));
  const newer = !without.includes("newer") && chance(70);
  const feature = (name, percent) => newer && !without.includes(name) && chance(percent);
  const renewing = feature("renewal", 60);
  const overlapping = feature("overlapping", 50) ? pick([50, 100]) : 0;
  const attempting = feature("attempt", 30) ? 50 : 0;
  const stopping = feature("stopping", 40);
  const contextual = feature("context", 40);
  const matching = feature("matching", 15);
  const keys = feature("keyed", 15) ? 60 : 0;
  const manual = feature("manual", 20) ? 50 : 0;
  const uncounted = feature("countDeclared", 20) ? 50 : 0;
  if (manual) stepNames.push("create", "create", "create");
  if (uncounted) stepNames.push("acquire", "release", ...Array(6).fill("with"));
  if (renewing) stepNames.push(...renewals, "start");
  if (stopping) stepNames.push("shutdown");
  if (contextual || attempting) stepNames.push("tick", "tick", "jump");
  const callbacks = renewing ? [...reentries, ...renewals] : reentries;
  // One kind of step is made frequent, so that it meets itself and each of the others.
  stepNames.push(...Array(4).fill(pick(stepNames)));
  const sharing = stepNames.includes("redefine") ? 70 : 5;

  function action(name, on = below(size)) {
    const result = { do: name, on };
    if (["acquire", "with", "destroy", "shutdown"].includes(name) && chance(25)) {
      result.timeoutMs = pick([0, 5, 20]);
    }
    if (name === "acquire" && chance(20)) result.signal = true;
    if (name === "with" && chance(60)) result.pauses = true;
    if (name === "create" && chance(40)) result.id = 1;
    if ((name === "invalidate" || name === "spoil") && chance(50)) result.age = pick([0, 0, 1]);
    if (name === "shutdown" && stopping) {
      if (chance(50)) result.concurrent = true;
      if (chance(40)) result.deadlineMs = pick([0, 7, 6000]);
    }
    if (name === "redefine") result.changes = { ...policies({}, 5), scope: pick(scopes) };
    return result;
  }

  /** Edges lead to later singletons, except where a cycle is wanted. */
  function target(from) {
    if (chance(cycles)) return below(size);
    return from + 1 < size ? from + 1 + below(size - from - 1) : undefined;
  }

  function scriptAction(from, disposes) {
    if (chance(30)) return { do: "pause" };
    const reenters = chance(trouble);
    const on = reenters || (disposes && chance(50)) ? below(size) : target(from);
    if (on === undefined) return { do: "pause" };
    const result = action(pick(reenters && chance(60) ? callbacks : uses), on);
    if (chance(20)) result.unawaited = true;
    if (chance(40)) result.caught = true;
    return result;
  }

  function script(from, disposes) {
    const most = chance(scripted) ? (disposes ? 2 : 3) : 0;
    const result = { actions: some(most, () => scriptAction(from, disposes)) };
    if (chance(trouble)) result.end = pick(["throw", "throw", "hang", "late", "abort"]);
    if (!disposes && chance(trouble / 2)) result.onAbort = action(pick([...uses, ...callbacks]));
    if (!disposes && contextual) {
      if (chance(60)) result.watches = true;
      if (chance(40)) result.defers = pick([1, 2]);
      if (chance(25)) result.expireIn = pick([3, 10, 40]);
      if (chance(25)) result.refreshIn = pick([3, 10]);
    }
    if (chance(30)) result.times = 1;
    else if (disposes && chance(1)) result.endless = true;
    return result;
  }

  function policies(definition, percent) {
    for (const axis in axes) if (chance(percent)) definition[axis] = pick(axes[axis]);
    if (manual && chance(manual)) definition.creation = "manual";
    if (uncounted && chance(uncounted)) definition.lifetime = pick(uncountedLifetimes);
    return definition;
  }

  function definition(index) {
    const result = policies(
      { create: script(index, false), dispose: script(index, true) },
      variety,
    );
    if (favourite && chance(60)) result[favourite] = pick(axes[favourite]);
    if (chance(waiting)) result.threading = pick(["async", "async", "exclusive"]);
    if (matching && chance(60)) result.doubleCreate = "matching";
    if (chance(overlapping)) result.replacement = "overlapping";
    if (chance(attempting)) {
      result.attempt = result.threading ? pick(attempts) : [pick(["cooldown", "detached"])];
    }
    if (stopping && chance(30)) result.teardownTimeoutMs = pick([2, 30, 9000]);
    if (chance(sharing)) result.scope = pick(scopes);
    if (chance(elsewhere)) result.registry = 1;
    if (chance(declaring)) result.dependsOn = some(2, () => target(index)).filter((on) => on >= 0);
    return result;
  }

  const singletons = Array.from({ length: size }, (_, index) => definition(index));

  function step() {
    const result = action(pick(stepNames));
    if (result.changes && chance(30)) {
      result.changes = { threading: "single", ...definition(result.on), scope: pick(scopes) };
    }
    // By default the next step comes when all promise callbacks have run.
    if (chance(35)) result.nextAfter = pick([0, 0, 0, 1, 2, 3, 4, 6]);
    return result;
  }

  const scenario = { singletons, steps: [step(), ...some(pick([6, 12, 20]), step)] };
  scenario.picks = some(4, () => below(4));
  if (stopping) scenario.watchesShutdown = true;
  if (keys) {
    const { threading, replacement, attempt, access } = definition(0);
    const lifetime = pick([undefined, "refCounted(0)", "refCounted(10)", "longevity(1)"]);
    const family = {
      threading,
      replacement,
      attempt,
      access,
      lifetime,
      max: pick([undefined, 1, 2]),
    };
    scenario.family = JSON.parse(JSON.stringify(family));
    for (const [index, each] of singletons.entries()) {
      if (chance(keys))
        singletons[index] = { key: true, create: each.create, dispose: each.dispose };
      else if (chance(30)) each.afterFamily = true;
    }
  }
  if (chance(25)) scenario.listener = "none";
  else if (chance(trouble)) {
    scenario.listener = pick(["created", "disposed", "failed"]);
    scenario.reaction = action(pick([...uses, ...callbacks]));
  }
  if (chance(50)) scenario.interrupted = true;
  return confine(scenario);
}

/** Every value that is `value` with one thing left out or lowered. */
function* simplifications(value) {
  if (Array.isArray(value)) {
    for (let index = value.length - 1; index >= 0; index--) yield value.toSpliced(index, 1);
    for (const [index, item] of value.entries()) {
      for (const simpler of simplifications(item)) yield value.with(index, simpler);
    }
  } else if (typeof value === "object") {
    for (const key of Object.keys(value)) {
      const { [key]: item, ...rest } = value;
      if (key !== "singletons" && key !== "steps") yield rest;
      for (const simpler of simplifications(item)) yield { ...value, [key]: simpler };
    }
  } else if (value === "exclusive") {
    yield "async";
  } else if (typeof value === "number" && value > 0) {
    yield value - 1;
  }
}

/** `value` as it reads when the singleton at `index` has been taken out. */
function renumbered(value, index, key) {
  if (key === "on") return value > index ? value - 1 : value;
  if (typeof value !== "object") return value;
  if (Array.isArray(value)) {
    return value.map((item) => renumbered(item, index, key === "dependsOn" ? "on" : undefined));
  }
  return Object.fromEntries(
    Object.entries(value).map(([name, item]) => [name, renumbered(item, index, name)]),
  );
}

/** The scenarios that are one step simpler, and that the model still covers. */
export function* simplerThan(scenario) {
  const { singletons } = scenario;
  for (const index of singletons.length > 1 ? singletons.keys() : []) {
    yield renumbered({ ...scenario, singletons: singletons.toSpliced(index, 1) }, index);
  }
  for (const simpler of simplifications(scenario)) {
    const text = JSON.stringify(simpler);
    if (simpler.singletons.length && JSON.stringify(confine(JSON.parse(text))) === text)
      yield simpler;
  }
}

/** Takes out of a scenario the combinations that the model does not cover, and returns it. */
export function confine(scenario) {
  const { singletons, family } = scenario;
  for (const each of [...singletons, family ?? {}]) {
    const waits = each.threading && each.threading !== "single";
    if (!waits && /retry|timeout/.test(each.attempt)) delete each.attempt;
  }
  for (const [index, each] of singletons.entries()) {
    if (!each.key) continue;
    const { create, dispose } = each;
    singletons[index] = { key: true, create, dispose };
    // A creation that waits for room would wait for the very disposer that asked for it.
    if (family?.threading && family.max && dispose?.actions) {
      dispose.actions = dispose.actions.filter((part) => part.do === "pause");
    }
  }
  return scenario;
}
