/** Runs the model against a build of the library. */
import { sequenceAt } from "./exhaustive.js";
import { Host, microtasksDone } from "./host.js";
import { mutate } from "./mutate.js";
import { play } from "./play.js";
import { randomFor } from "./random.js";
import { generate, simplerThan } from "./scenario.js";

/** How many scenarios may be played to shrink one failure. */
const shrinkingEffort = 3000;

/** Each makes the function that gives a scenario, from its random choices or its number. */
const sources = {
  random: (without) => (random) => generate(random, without),
  async mutated() {
    const { corpus } = await import("./corpus.js");
    return (random) => mutate(random, random.pick(corpus));
  },
  exhaustive: () => (_, number) => sequenceAt(number),
};

/**
 * Plays `count` scenarios, numbered from `from`. `load` imports the library's main and testing entry
 * points. Resolves to `undefined`, or to the first failure:
 * `{ message, verdict, report, number, scenario, original }`.
 *
 * - `source`: "random", "mutated" or "exhaustive".
 * - `judge`: "oracle", "monitor" or "both".
 * - `only`: a pattern. A verdict that does not match it is passed over.
 * - `without`: features to leave out. A library that has no `refresh` gets none of the newer ones,
 *   and one with no `creation.manual` gets neither that nor `countDeclared`.
 * - `scenario`: the one to play, in place of a source.
 * - `shrinks`: `false` reports a failure as it was found.
 */
export async function checkModel(load, options) {
  const { count, seed = 1, from = 0, source = "random", judge = "oracle" } = options;
  const { only, without = [], scenario, shrinks = true } = options;
  const host = new Host();
  return host.during(async () => {
    const before = host.activity;
    const library = Object.assign({}, ...(await load()));
    // Scenarios have registries of their own, and only the default one has exit hooks to install.
    library.singleton({ creation: library.creation.eager, create: Object, dispose: Object });
    await microtasksDone();
    if (host.activity !== before) {
      const message = "importing or defining started a listener or a timer";
      const verdict = verdictOf({ promise: 6, message });
      return { message, verdict, report: verdict };
    }

    async function failureOf(played) {
      const { violation, log } = await play({ library, host, judge }, played);
      if (!violation || (only && !only.test(verdictOf(violation)))) return undefined;
      return { message: violation.message, verdict: verdictOf(violation), scenario: played, log };
    }
    if (scenario) return withReport(await failureOf(scenario));

    const lacking = library.creation.manual ? [] : ["manual", "countDeclared"];
    const next = await sources[source](library.refresh ? [...without, ...lacking] : ["newer"]);
    for (let number = from; number < from + count; number++) {
      const original = next(randomFor(seed, number), number);
      const found = await failureOf(original);
      if (!found) continue;
      const failure = withReport(shrinks ? await shrink(found, failureOf) : found);
      failure.report += `\n\nSeed ${seed}, ${source} sequence ${number}.`;
      return { ...failure, number, original };
    }
    return undefined;
  });
}

/** A verdict without the names of its singletons and instances. */
export const kindOf = (verdict) =>
  verdict.replace(/\b[a-e]-\d+-\d+|family-\d+|\b[a-e]#\w+|\b[a-e](?=\.|$| timed| was| is)/g, "_");

/** Keeps to the kind of verdict, so that one fault does not hide behind another. */
async function shrink(found, failureOf) {
  let smallest = found;
  let effort = shrinkingEffort;
  for (let last; last !== smallest; ) {
    last = smallest;
    for (const simpler of simplerThan(last.scenario)) {
      if (effort-- <= 0) return smallest;
      const failure = await failureOf(simpler);
      if (!failure || kindOf(failure.verdict) !== kindOf(found.verdict)) continue;
      smallest = failure;
      break;
    }
  }
  return smallest;
}

const verdictOf = ({ promise, message }) => `Promise ${promise} is broken: ${message}`;

function withReport(failure) {
  if (!failure) return undefined;
  const { log, ...rest } = failure;
  const end = log.findIndex(([word]) => String(word).startsWith("!!"));
  const lines = log.slice(Math.max(0, end - 200), end).map((words) => `  ${words.join(" ")}`);
  return {
    ...rest,
    report: [rest.verdict, "", JSON.stringify(rest.scenario), "", ...lines].join("\n"),
  };
}
