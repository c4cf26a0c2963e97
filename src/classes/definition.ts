import type { Settings } from "../contract/engine.js";
import { resolve, useEngine } from "../engine.js";
import { invalidOption } from "../support/checks.js";

/** The settings of a class's singleton, which is named after the class unless it has a name. */
export function settingsFor(
  className: string,
  options: unknown,
  create: Settings["create"],
): Settings {
  const label = className || "unnamed";
  if (Object(options) !== options) throw invalidOption(label, "its policies", "an object", options);
  const given = options as Record<string, unknown>;
  if (given.create !== undefined) {
    throw invalidOption(label, "create", "left out, since its constructor does that", given.create);
  }
  const name = given.name ?? (className || undefined);
  const settings = resolve(useEngine(label), { ...given, name, create });
  // A minifier gives many classes one name, and they would then share an instance.
  if (
    given.name === undefined &&
    Object.values(settings)
      .flat()
      .some((value) => value?.needsName)
  ) {
    throw invalidOption(label, "name", "set, as the key under which it is shared", undefined);
  }
  return settings;
}
