/** Reads the command line of batch.mjs and long-run.mjs. Bad input ends the process with code 2. */
import { parseArgs } from "node:util";

const choices = {
  source: ["random", "mutated", "exhaustive"],
  judge: ["oracle", "monitor", "both"],
};
const least = { count: 1, jobs: 1, steps: 1, seed: 0, from: 0 };

/** `defaults` has every option: `false` for a flag, and `undefined` for one with no default. */
export function readOptions(defaults) {
  const names = Object.keys(defaults);
  const typeOf = (name) => ({ type: defaults[name] === false ? "boolean" : "string" });
  try {
    const { values } = parseArgs({
      options: Object.fromEntries(names.map((name) => [name, typeOf(name)])),
    });
    for (const [name, text] of Object.entries(values)) values[name] = read(name, text);
    return { ...defaults, ...values };
  } catch (error) {
    console.error(`${error.message}\nOptions: --${names.join(" --")}`);
    return process.exit(2);
  }
}

function read(name, text) {
  if (choices[name] && !choices[name].includes(text)) {
    throw new Error(`--${name} needs one of ${choices[name].join(", ")}, not "${text}".`);
  }
  if (!(name in least)) return text;
  if (/^\d+$/.test(text) && text >= least[name] && text < 2 ** 31) return Number(text);
  throw new Error(`--${name} needs a whole number from ${least[name]}, not "${text}".`);
}
