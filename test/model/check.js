/** Runs the model against a build of the library. */
import fc from "fast-check";
import { Host, microtasksDone } from "./host.js";
import { play } from "./play.js";
import { scenarios } from "./scenario.js";

/**
 * Plays `count` scenarios. `load` imports the library's main and testing entry points. Resolves to
 * `undefined`, or to `{ message, report }` for the first broken promise, with its scenario shrunk.
 * With `only`, the number of a promise, it passes over the others.
 */
export function checkModel(load, { count, seed, only }) {
  const host = new Host();
  return host.during(async () => {
    const before = host.activity;
    const library = Object.assign({}, ...(await load()));
    // Scenarios have registries of their own, and only the default one has exit hooks to install.
    library.singleton({ creation: library.creation.eager, create: Object, dispose: Object });
    await microtasksDone();
    if (host.activity !== before) {
      const message = "importing or defining started a listener or a timer";
      return { message, report: verdict({ promise: 6, message }) };
    }

    let failure;
    const property = fc.asyncProperty(scenarios, fc.scheduler(), async (scenario, scheduler) => {
      const { violation, log } = await play({ library, host }, scenario, scheduler);
      if (!violation || (only && violation.promise !== only)) return true;
      failure = { message: violation.message, report: describe(scenario, violation, log) };
      return false;
    });
    const result = await fc.check(property, { numRuns: count, seed });
    if (result.failed && !failure) throw result.errorInstance;
    if (failure) failure.report += `\n\nSeed ${seed}, sequence ${result.numRuns}.`;
    return failure;
  });
}

function verdict({ promise, message }) {
  return `Promise ${promise} is broken: ${message}`;
}

function describe(scenario, violation, log) {
  const { singletons, steps, ...rest } = scenario;
  const end = log.findIndex(([word]) => word.startsWith("!!"));
  return [
    verdict(violation),
    "",
    ...singletons.map((definition, index) => `${"abcde"[index]}: ${JSON.stringify(definition)}`),
    ...steps.map((step) => `step: ${JSON.stringify(step)}`),
    JSON.stringify(rest),
    "",
    ...log.slice(Math.max(0, end - 60), end).map((words) => `  ${words.join(" ")}`),
  ].join("\n");
}
