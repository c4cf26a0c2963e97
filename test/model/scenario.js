/**
 * Generates scenarios: a few singletons, and the steps to take on them. A scenario is plain JSON in
 * which whatever is absent is the default, so it shrinks by leaving things out.
 *
 * scenario   { singletons: definition[], steps: action[], listener?, reaction? }
 * definition { <axis>: policy name, registry?, dependsOn?: index[], create?: script, dispose?: script }
 * script     { actions?: action[], end?: "throw" | "hang" | "late" | "abort", onAbort?, times?, endless? }
 * action     { do?: operation (default "get"), on?: index, ...options }
 */
import fc from "fast-check";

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
const scopes = ["global", "versioned(1)", "versioned(2)", "versioned(3)"];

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

/** Each scenario has its own mix of features: some bugs show only where most of them are absent. */
function generate(random) {
  const below = (limit) => random.nextInt(0, limit - 1);
  const chance = (percent) => below(100) < percent;
  const pick = (choices) => choices[below(choices.length)];
  const some = (most, make) => Array.from({ length: below(most + 1) }, make);

  const size = pick([1, 2, 2, 3, 3, 3, 4, 5]);
  const waiting = pick([0, 50, 80, 100]);
  const variety = pick([10, 30, 60]);
  const trouble = pick([0, 15, 40]);
  const cycles = pick([0, 0, 20]);
  const elsewhere = pick([0, 0, 40]);
  const declaring = pick([10, 40, 90]);
  const scripted = pick([40, 100, 100]);
  const favourite = pick(["lifetime", "doubleCreate", "deadReference", "access", undefined]);
  const stepNames = commonSteps.concat(...rareSteps.filter(() => chance(45)));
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
    const result = action(pick(reenters && chance(60) ? reentries : uses), on);
    if (chance(20)) result.unawaited = true;
    if (chance(40)) result.caught = true;
    return result;
  }

  function script(from, disposes) {
    const most = chance(scripted) ? (disposes ? 2 : 3) : 0;
    const result = { actions: some(most, () => scriptAction(from, disposes)) };
    if (chance(trouble)) result.end = pick(["throw", "throw", "hang", "late", "abort"]);
    if (!disposes && chance(trouble / 2)) result.onAbort = action(pick([...uses, ...reentries]));
    if (chance(30)) result.times = 1;
    else if (disposes && chance(1)) result.endless = true;
    return result;
  }

  function policies(definition, percent) {
    for (const axis in axes) if (chance(percent)) definition[axis] = pick(axes[axis]);
    return definition;
  }

  function definition(index) {
    const result = policies(
      { create: script(index, false), dispose: script(index, true) },
      variety,
    );
    if (favourite && chance(60)) result[favourite] = pick(axes[favourite]);
    if (chance(waiting)) result.threading = pick(["async", "async", "exclusive"]);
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
  if (chance(25)) scenario.listener = "none";
  else if (chance(trouble)) {
    scenario.listener = pick(["created", "disposed", "failed"]);
    scenario.reaction = action(pick([...uses, ...reentries]));
  }
  if (chance(50)) scenario.interrupted = true;
  return scenario;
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

/** Written out, because one composed of `fc.record`s takes longer to generate than to play. */
class ScenarioArbitrary extends fc.Arbitrary {
  generate(random) {
    return new fc.Value(generate(random), undefined);
  }

  canShrinkWithoutContext() {
    return true;
  }

  shrink(scenario) {
    const smaller = scenario.singletons.map((_, index) =>
      renumbered({ ...scenario, singletons: scenario.singletons.toSpliced(index, 1) }, index),
    );
    return fc.Stream.of(...smaller)
      .join(simplifications(scenario))
      .filter(({ singletons }) => singletons.length > 0)
      .map((simpler) => new fc.Value(simpler, undefined));
  }
}

export const scenarios = new ScenarioArbitrary();
