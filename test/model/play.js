/** Plays one scenario from its first step to an empty registry. */
import { microtasksDone, rejectionsReported } from "./host.js";
import { Ledger } from "./ledger.js";
import { Monitor } from "./monitor.js";
import { Oracle } from "./oracle.js";
import { isRebuiltInVain } from "./rules.js";
import { World } from "./world.js";

/** More pauses and timers than any scenario can have, unless the library makes them for ever. */
const mostMoves = 20_000;

/** Timers that keep no process running may come for ever, as those of an eager rebuild do. */
const mostIdleTicks = 20;

/** Returns the log and, if the `judge` found a promise broken, the violation. */
export async function play({ library, host, judge }, scenario) {
  const listens = scenario.listener !== "none";
  const oracle = judge === "monitor" ? new Ledger(listens) : new Oracle(library, host, listens);
  const report = (promise, message) => oracle.broken(promise, message);
  const monitor = judge === "oracle" ? undefined : new Monitor(host, listens, report);
  const onStderr = (error) => {
    oracle.surfaced(error);
    monitor?.surfaced(error);
  };
  const onUnhandled = (error) => oracle.broken(5, `unhandled: ${error}`);
  const onWarning = (text) => {
    if (/policy whose/.test(text)) oracle.broken(4, `a built-in policy got a warning: ${text}`);
  };
  // Through constants: V8 puts a function literal that is assigned to a property in the old
  // generation, and the whole scenario would follow it there.
  Object.assign(host, { onStderr, onUnhandled, onWarning });
  const world = new World({ library, host, oracle, monitor }, scenario);

  async function endTurn() {
    await microtasksDone();
    oracle.endTurn();
    world.checkSignals();
  }

  function jump() {
    host.jump(15);
    oracle.clockMoved(false);
  }

  function tick() {
    oracle.timePasses();
    monitor?.timerFires();
    host.tick(() => oracle.clockMoved(true));
  }

  async function takeSteps() {
    for (const step of scenario.steps) {
      if (step.do === "tick" || step.do === "jump") await endTurn();
      if (step.do === "resume") world.resume();
      else if (step.do === "jump") jump();
      else if (step.do !== "tick") world.perform(step);
      else if (host.timers) tick();
      if (step.nextAfter === undefined) await endTurn();
      else for (let hops = step.nextAfter; hops > 0; hops--) await undefined;
    }
  }

  /** Runs all that is paused and all timers, after which no teardown may be left waiting. */
  async function runDown() {
    await endTurn();
    let idleTicks = 0;
    const isBusy = () => host.isBusy && !world.subjects.some(isRebuiltInVain);
    const goesOn = () =>
      world.paused.length || isBusy() || (host.timers && idleTicks++ < mostIdleTicks);
    for (let moves = 0; !oracle.violation && goesOn(); moves++) {
      if (moves > mostMoves) oracle.broken(5, "the library never comes to rest");
      if (world.paused.length) world.resume();
      else tick();
      await endTurn();
    }
    oracle.checkSettled();
  }

  /** The second registry only costs time where the scenario does not use it. */
  function callRegistries(operation) {
    for (const target of world.registries) {
      const isUsed = ({ definitions }) =>
        definitions.some(({ registry }) => registry === target.index);
      if (world.subjects.some(isUsed)) world.callRegistry({ do: operation }, target);
    }
    return runDown();
  }

  /** Whatever went before, resetAll() leaves a singleton that a plain creation can make. */
  async function checkUsable() {
    const subject = world.subjects[scenario.steps.length % world.subjects.length];
    const { state } = subject.handle;
    if (state !== "virgin") oracle.broken(2, `${subject.label} is ${state} after resetAll()`);
    const outcome = world.perform({ do: "create", on: world.subjects.indexOf(subject) });
    await runDown();
    const { error } = await Promise.race([outcome, { error: "it never settled" }]);
    if (error && error.code !== "CIRCULAR_DEPENDENCY") {
      oracle.broken(4, `${subject.label} cannot be created after resetAll(): ${error}`);
    }
  }

  async function releaseEverything() {
    world.quiet = true;
    for (const goOn of world.latecomers) goOn();
    await runDown();
    for (const lease of world.leases) lease.release();
    await endTurn();
  }

  const phases = [
    takeSteps,
    () => scenario.interrupted || runDown(),
    () => callRegistries("shutdown"),
    releaseEverything,
    () => callRegistries("resetAll"),
    checkUsable,
    () => callRegistries("resetAll"),
    rejectionsReported,
    () => monitor?.checkEnd(),
    () => oracle.checkEnd(),
  ];
  for (const phase of phases) if (!oracle.violation) await phase();

  // After a violation, what is still under way must not disturb the next scenario.
  if (oracle.violation) await rejectionsReported();
  world.forget();
  host.reset();
  return oracle;
}
