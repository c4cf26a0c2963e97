/** Checks the options of `keyed()` and its keys. No message here shows a key. */
import type { Engine, Settings } from "../../contract/engine.js";
import { SingletonError } from "../../contract/errors.js";
import type { Policy } from "../../contract/policies.js";
import { resolve } from "../../engine.js";
import { invalidOption } from "../../support/checks.js";
import type { Family, Recipe } from "./records.js";

const ownOptions = ["identify", "describe", "max"];

export function readRecipe(engine: Engine, options: unknown): Recipe {
  const settings = readSettings(engine, options);
  const label = settings.name ?? "unnamed";
  const { identify, describe, max = Infinity } = options as Partial<Recipe>;
  for (const [option, value] of Object.entries({ identify, describe })) {
    if (value === undefined || typeof value === "function") continue;
    throw invalidOption(label, option, "a function from a key to a string", value);
  }
  if (max !== Infinity && !(Number.isInteger(max) && max > 0)) {
    throw invalidOption(label, "max", "a whole number above 0, or Infinity", max);
  }
  checkPolicies(settings, label);
  return { settings, identify, describe, max };
}

/** The options that `singleton()` has too. */
function readSettings(engine: Engine, options: unknown): Settings {
  if (typeof options !== "object" || !options) return resolve(engine, options);
  // These hide the family's own options from the engine, and the rest may be inherited.
  const hidden = Object.fromEntries(ownOptions.map((option) => [option, {}]));
  try {
    return resolve(engine, Object.create(options, hidden));
  } catch (error) {
    // The remedy for an unknown option is a list of the known ones.
    if (error instanceof SingletonError) {
      error.message = error.message.replace("Use one of: ", `$&${ownOptions.join(", ")}, `);
    }
    throw error;
  }
}

function checkPolicies(settings: Settings, label: string): void {
  const refusal = (detail: string) =>
    new SingletonError("CONFIGURATION", label, `has one instance per key, so ${detail}`);
  if (settings.creation.eager) {
    throw refusal("start() cannot know what to create. Use creation.lazy, and get() each key.");
  }
  if (settings.creation.explicit) {
    throw refusal("it keeps no arguments. Use creation.lazy, and put the arguments in the key.");
  }
  for (const policy of Object.values(settings).flat() as (Policy | undefined)[]) {
    if (!policy?.needsName || policy.axis === "scope") continue;
    const remedy = "Define a singleton() with a name of its own for each key.";
    throw refusal(`its ${policy.axis} policy cannot share one by name. ${remedy}`);
  }
}

function textOf({ slot }: Family, option: string, result: unknown): string {
  if (typeof result === "string") return result;
  const detail = `needs ${option} to return a string, but it returned a value of type ${typeof result}.`;
  throw new SingletonError("CONFIGURATION", slot.name, detail);
}

/** What tells this key from the others. */
export function idOf(family: Family, key: unknown): unknown {
  const { identify } = family.recipe;
  if (identify) return textOf(family, "identify", identify(key));
  if (Object(key) !== key) return key;
  const detail =
    "was given an object as a key. Add the option identify: (key) => string, or use a primitive.";
  throw new SingletonError("CONFIGURATION", family.slot.name, detail);
}

/** What messages, events and `inspect()` call the singleton of this key. */
export function nameOf(family: Family, key: unknown): string {
  const { name } = family.slot;
  const { describe } = family.recipe;
  return describe ? `${name}[${textOf(family, "describe", describe(key))}]` : name;
}
