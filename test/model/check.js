/** Runs the model against a build of the library. */
import fc from "fast-check";
import { Host, microtasksDone } from "./host.js";
import { play } from "./play.js";
import { scenarios } from "./scenario.js";

/**
 * Plays `count` scenarios. `load` imports the library's main and testing entry points. Resolves to
 * `undefined`, or to `{ message, report }` for the first broken promise, with its scenario shrunk.
 *
 * - `only`: a pattern. A verdict that does not match it is passed over.
 * - `without`: features to leave out. A library that has no `refresh` gets none of the newer ones.
 * - `scenario`: the one to play, in place of random ones.
 * - `shrinks`: `false` reports a failure as it was found.
 */
export function checkModel(load, { count, seed, only, without = [], scenario, shrinks = true }) {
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
    async function holds(played) {
      const { violation, log } = await play({ library, host }, played);
      if (!violation || (only && !only.test(verdict(violation)))) return true;
      failure = { message: violation.message, report: describe(played, violation, log) };
      return false;
    }
    if (scenario) return (await holds(scenario)) ? undefined : failure;

    const property = fc.asyncProperty(scenarios(library.refresh ? without : ["newer"]), holds);
    const result = await fc.check(property, { numRuns: count, seed, endOnFailure: !shrinks });
    if (result.failed && !failure) throw result.errorInstance;
    if (failure) failure.report += `\n\nSeed ${seed}, sequence ${result.numRuns}.`;
    return failure;
  });
}

function verdict({ promise, message }) {
  return `Promise ${promise} is broken: ${message}`;
}

function describe(scenario, violation, log) {
  const end = log.findIndex(([word]) => word.startsWith("!!"));
  return [
    verdict(violation),
    "",
    JSON.stringify(scenario),
    "",
    ...log.slice(Math.max(0, end - 60), end).map((words) => `  ${words.join(" ")}`),
  ].join("\n");
}
