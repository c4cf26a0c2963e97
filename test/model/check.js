/** Runs the model against a build of the library. */
import fc from "fast-check";
import { Host, microtasksDone } from "./host.js";
import { play } from "./play.js";
import { scenarios } from "./scenario.js";

/**
 * Plays `count` scenarios. `load` imports the library's main and testing entry points. Resolves to
 * `undefined`, or to the first broken promise as `{ promise, report }`, with the scenario shrunk.
 */
export async function checkModel(load, { count, seed }) {
  const host = new Host();
  const before = host.activity;
  const library = Object.assign({}, ...(await load()));
  return host.during(async () => {
    library.singleton({ creation: library.creation.eager, create: Object, dispose: Object });
    await microtasksDone();
    if (host.activity !== before) {
      return { promise: 6, report: "Importing or defining started a listener or a timer." };
    }

    let failure;
    const property = fc.asyncProperty(scenarios, fc.scheduler(), async (scenario, scheduler) => {
      const { violation, log } = await play({ library, host }, scenario, scheduler);
      if (violation) failure = { ...violation, report: describe(scenario, violation, log) };
      return !violation;
    });
    const result = await fc.check(property, { numRuns: count, seed });
    if (result.failed && !failure) throw result.errorInstance;
    if (failure) failure.report += `\n\nSeed ${seed}, sequence ${result.numRuns}.`;
    return failure;
  });
}

function describe(scenario, { promise, message }, log) {
  const { singletons, steps, ...rest } = scenario;
  const end = log.findIndex(([word]) => word.startsWith("!!"));
  return [
    `Promise ${promise} is broken: ${message}`,
    "",
    ...singletons.map((definition, index) => `${"abcde"[index]}: ${JSON.stringify(definition)}`),
    ...steps.map((step) => `step: ${JSON.stringify(step)}`),
    JSON.stringify(rest),
    "",
    ...log.slice(Math.max(0, end - 60), end).map((words) => `  ${words.join(" ")}`),
  ].join("\n");
}
